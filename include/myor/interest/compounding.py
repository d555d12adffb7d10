"""Compounds a period day by day in exact integers. This defines every result."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from myor.interest.schedule import Period, Schedule
from myor.interest.terms import Loan
from myor.rates.exact import round_ratio
from myor.rates.history import RATE_SCALE, RateHistory
from myor.rates.index import FULL_DECIMALS

AMOUNT_DECIMALS = 2

# A numerator and a denominator. Fraction would spend most of its time reducing them.
Ratio = tuple[int, int]


@dataclass(frozen=True, slots=True)
class AccrualDay:
    """One business day, with the closed days that follow it. `factor` and `accrued` are running totals."""

    date: datetime.date
    reference_date: datetime.date
    fixing: Decimal
    rate: Decimal
    weight: int
    factor: Decimal
    accrued: Decimal
    note: str


class Step(NamedTuple):
    at: int
    start: datetime.date
    end: datetime.date
    fixing_at: int
    growth: Ratio


def binding_floor(history: RateHistory, floor: Decimal | int | None) -> int | None:
    """The floor in the units of `rate_units`, unless no possible rate is below it."""
    if floor is None or floor <= history.benchmark.rate_range[0]:
        return None
    numerator, denominator = floor.as_integer_ratio()
    return numerator * RATE_SCALE // denominator


def exact_rate(schedule: Schedule, loan: Loan, period: Period) -> Ratio:
    """The compounded rate in percent, before the contract rounds it."""
    for step in _steps(schedule, loan, period):
        growth = step.growth
    return _annualised(growth, period.observation_days, schedule.history.benchmark.basis)


def amount(loan: Loan, rate: Ratio, days: Ratio, basis: int) -> Decimal:
    """What `rate`, rounded as the contract says, and the spread earn in `days`."""
    if loan.rate_decimals is not None:
        rate = round_ratio(*rate, loan.rate_decimals).as_integer_ratio()
    notional, spread = loan.notional.as_integer_ratio(), loan.spread.as_integer_ratio()
    earned = notional[0] * days[0] * (rate[0] * spread[1] + spread[0] * rate[1])
    return round_ratio(earned, notional[1] * days[1] * rate[1] * spread[1] * 100 * basis, AMOUNT_DECIMALS)


def explain(schedule: Schedule, loan: Loan, period: Period) -> Iterator[AccrualDay]:
    history, basis = schedule.history, schedule.history.benchmark.basis
    for step in _steps(schedule, loan, period):
        reference_date, fixing = history.days[step.fixing_at], history.rates[step.fixing_at]
        rate = fixing if loan.floor is None else max(fixing, Decimal(loan.floor))
        observed = (step.end - period.observation_start).days
        days_so_far = observed * period.days, period.observation_days
        closed_start = "implied index" if loan.rules == "bpam" else "stub"
        remarks = {
            closed_start: step.start != schedule.days[step.at],
            "lockout": step.at > period.last - loan.lockout,
            "floored": rate != fixing,
            "carried forward": reference_date in history.carried_forward,
        }
        yield AccrualDay(
            date=step.start,
            reference_date=reference_date,
            fixing=fixing,
            rate=rate,
            weight=(step.end - step.start).days,
            factor=round_ratio(*step.growth, FULL_DECIMALS),
            accrued=amount(loan, _annualised(step.growth, observed, basis), days_so_far, basis),
            note=", ".join(remark for remark, applies in remarks.items() if applies),
        )


def _steps(schedule: Schedule, loan: Loan, period: Period) -> Iterator[Step]:
    history, year = schedule.history, schedule.history.year_units
    floor = binding_floor(history, loan.floor)
    grown = invested = 1
    for at in range(period.first, period.last + 1):
        fixing_at = min(at - loan.lag, period.fixings[-1])
        rate = history.rate_units[fixing_at] if floor is None else max(history.rate_units[fixing_at], floor)
        start = max(schedule.days[at], period.observation_start)
        end = min(schedule.days[at + 1], period.observation_end)
        # The two differ only where a period starts on a closed day.
        earning_since = schedule.days[at] if loan.rules == "bpam" else start
        grown *= year + rate * (end - earning_since).days
        invested *= year + rate * (start - earning_since).days
        yield Step(at, start, end, fixing_at, (grown, invested))


def _annualised(growth: Ratio, days: int, basis: int) -> Ratio:
    grown, invested = growth
    return (grown - invested) * 100 * basis, invested * days
