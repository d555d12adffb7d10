"""The fields that show a priced period, and their labels."""

from collections.abc import Collection
from decimal import Decimal
from typing import NamedTuple

from myor.interest.calculator import Accrual
from myor.interest.terms import FACILITY_TERMS, TERMS
from myor.rates.definitions import Benchmark

_LABELS = {
    "benchmark": "Benchmark",
    "rules": TERMS["rules"].label,
    "notional": TERMS["notional"].label,
    "spread": TERMS["spread"].label,
    "effective_start": "Effective start",
    "effective_end": "Effective end",
    "observation_start": "Observation start",
    "observation_end": "Observation end",
    "first_fixing_date": "First fixing",
    "last_fixing_date": "Last fixing",
    "days": "Days of {earnings}",
    "methodology": "Index methodology",
    "base_date": "Index base date",
    "index_start": "Index at start",
    "index_end": "Index at end",
    "compounded_rate": "Compounded {name} (%)",
    "interest": "{Earnings} ({currency})",
    "payment_date": "Payment date",
    "other_rules": "Other rules",
    "other_rules_interest": "{Earnings} under them ({currency})",
    "carried_forward": "Rates carried forward",
}


class _Extra(NamedTuple):
    """A field that is shown only where one of `terms` is used."""

    label: str
    terms: Collection[str]


def _echo(term: str) -> _Extra:
    return _Extra(TERMS[term].label, [term])


_PERIODS = ("as_of", "frequency")
_PARTS = set(FACILITY_TERMS) - {"payment_roll"}
_EXTRAS = {
    "period": _Extra("Period", _PERIODS),
    "status": _Extra("Status", _PERIODS),
    "accrued_to": _Extra("Accrued to", _PERIODS),
    "averaging": _echo("averaging"),
    "principal": _Extra("Latest principal ({currency})", ["principals"]),
    "adjustment_spread": _echo("adjustment_spread"),
    "benchmark_part": _Extra("{Earnings} from {name} ({currency})", _PARTS),
    "adjustment_spread_part": _Extra(
        "{Earnings} from the adjustment spread ({currency})", ["adjustment_spread"]
    ),
    "spread_part": _Extra("{Earnings} from the spread ({currency})", _PARTS),
    "ceiling": _echo("ceiling"),
    "above_ceiling": _Extra("Above the ceiling, not charged ({currency})", ["ceiling"]),
    "ibra": _Extra("Ibra' ({currency})", ["ceiling"]),
}
# What a table of several periods or loans has room for.
_MAIN_FIELDS = (
    "period", "status", "effective_start", "effective_end", "days", "principal", "compounded_rate", "interest",
    "ibra", "payment_date", "rules", "other_rules_interest",
)  # fmt: skip
_DAY_FIELDS = ("date", "reference_date", "fixing", "rate", "weight", "factor", "accrued", "note")
_FACILITY_DAY_FIELDS = (
    "date", "reference_date", "fixing", "rate", "weight", "factor", "interest_date", "non_cumulative_rate",
    "principal", "accrued", "note",
)  # fmt: skip


def summary_fields(terms: Collection[str]) -> tuple[str, ...]:
    """The fields for loans that use `terms`, which are some of `FACILITY_TERMS`."""
    return *_LABELS, *(
        field for field, extra in _EXTRAS.items() if any(term in terms for term in extra.terms)
    )


def main_fields(fields: Collection[str]) -> list[str]:
    return [field for field in _MAIN_FIELDS if field in fields]


def day_fields(terms: Collection[str]) -> tuple[str, ...]:
    if not terms:
        return _DAY_FIELDS
    return ("period", *_FACILITY_DAY_FIELDS) if "frequency" in terms else _FACILITY_DAY_FIELDS


def labels(benchmark: Benchmark, averaging: str = "compound") -> dict[str, str]:
    """The words for each field of a summary. An Islamic benchmark earns profit, never interest."""
    earnings, every = benchmark.earnings, _LABELS | {field: extra.label for field, extra in _EXTRAS.items()}
    if averaging == "simple":
        every["compounded_rate"] = "Average {name} (%)"
    return {
        field: label.format(
            name=benchmark.name, currency=benchmark.currency, earnings=earnings, Earnings=earnings.title()
        )
        for field, label in every.items()
    }


def summary(accrual: Accrual, fields: Collection[str]) -> dict[str, object]:
    """The value of each of `fields`, or None where there is none."""
    calculator, loan, other = accrual.calculator, accrual.loan, accrual.under_other_rules
    values = (
        calculator.history.benchmark.name,
        loan.rules,
        Decimal(loan.notional),
        Decimal(loan.spread),
        *accrual.effective_dates,
        *(accrual.observation_dates or (None, None)),
        *(accrual.fixing_dates or (None, None)),
        accrual.days,
        calculator.methodology.name,
        calculator.index.base_date,
        *(accrual.index_values or (None, None)),
        accrual.compounded_rate,
        accrual.interest,
        accrual.payment_date,
        other and other.loan.rules,
        other and other.interest,
        " ".join(map(str, accrual.carried_forward)) or None,
    )
    row: dict[str, object] = dict(zip(_LABELS, values, strict=True))
    if len(fields) > len(row):
        row |= _extras(accrual)
    return {field: row[field] for field in fields}


def _extras(accrual: Accrual) -> dict[str, object]:
    loan, parts = accrual.loan, accrual.parts
    return {
        "period": accrual.period,
        "status": accrual.status,
        "accrued_to": accrual.accrued_to,
        "averaging": loan.averaging,
        "principal": accrual.principal,
        "adjustment_spread": Decimal(0 if loan.adjustment_spread is None else loan.adjustment_spread),
        "benchmark_part": parts.benchmark,
        "adjustment_spread_part": parts.adjustment_spread,
        "spread_part": parts.spread,
        "ceiling": None if loan.ceiling is None else Decimal(loan.ceiling),
        "above_ceiling": None if loan.ceiling is None else parts.above_ceiling,
        "ibra": accrual.ibra,
    }
