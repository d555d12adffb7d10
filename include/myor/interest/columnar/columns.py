"""Loans as columns of numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from math import inf, nan
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myor.interest.terms import TERMS, Loan, months_in
from myor.rates.definitions import MAX_RATE_DECIMALS
from myor.rates.history import RATE_SCALE

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

NOT_GIVEN = -1
_WHEN_NONE = {
    "lookback": NOT_GIVEN,
    "rate_decimals": NOT_GIVEN,
    "floor": -inf,
    "ceiling": inf,
    "as_of": date.max.toordinal(),
}
# A word's number is its place here.
CHOICES: Mapping[str, Sequence[str | None]] = {
    "rules": ("bpam", "isda"),
    "averaging": ("compound", "simple"),
    "payment_roll": (None, "following", "modified_following"),
}
# A loan that uses any other term, or a word that is not in CHOICES, goes to the exact engine.
IMPLEMENTED = {
    "start", "end", "notional", "spread", "lookback", "shift", "lockout", "payment_delay", "adjust", "floor",
    "rate_decimals", "rules", "as_of", "frequency", "averaging", "adjustment_spread", "ceiling", "payment_roll",
    "principals",
}  # fmt: skip
_CONVENTIONS = tuple(
    name for name in TERMS if name not in ("start", "end", "notional", "spread", "principals")
)


class PrincipalChanges(NamedTuple):
    """Changes of principal, in order of loan and then of day. `loan` is a place in the columns."""

    loan: Integers
    day: Integers
    principal: Floats


NO_CHANGES = PrincipalChanges(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True)
class LoanColumns:
    """`terms` holds what `as_number` gives. A term that it lacks has its default."""

    terms: Mapping[str, Floats]
    changes: PrincipalChanges = field(default=NO_CHANGES)

    def __len__(self) -> int:
        return len(self.terms["start"])

    def __getitem__(self, name: str) -> Floats:
        if name in self.terms:
            return self.terms[name]
        return np.broadcast_to(as_number(name, TERMS[name].default), len(self))


def as_number(name: str, value: Any) -> float:
    """A date is its ordinal, a frequency its months, and a floor is in the units of the rates.

    NaN leaves the loan to the exact engine.
    """
    if _needs_exact(name, value):
        return nan
    if name in CHOICES:
        return float(CHOICES[name].index(value)) if value in CHOICES[name] else nan
    if isinstance(value, date):
        return float(value.toordinal())
    if name == "frequency" and value:
        return float(months_in(value))
    if not isinstance(value, Decimal | int):
        return float(_WHEN_NONE.get(name, 0))
    if name == "floor":
        if -int(Decimal(value).as_tuple().exponent) > MAX_RATE_DECIMALS or not -100 < value < 100:
            return nan
        numerator, denominator = value.as_integer_ratio()
        return float(numerator * RATE_SCALE // denominator)
    # The limits and the warnings compare with whole numbers, which a float must not reach by rounding.
    number = float(value)
    return nan if number.is_integer() and int(number) != value else number


def _needs_exact(name: str, value: object) -> bool:
    term = TERMS[name]
    return value is not term.default and (name not in IMPLEMENTED or term.fault(value) is not None)


def columns_of(loans: Sequence[Loan]) -> LoanColumns | None:
    """None if a term is not of its type, which the exact engine will name."""
    terms, count = {}, len(loans)
    try:
        for name in ("start", "end"):
            days = list(map(attrgetter(name), loans))
            if set(map(type, days)) != {date}:
                return None
            terms[name] = np.fromiter(map(date.toordinal, days), float, count)
        for name in ("notional", "spread"):
            numbers = list(map(attrgetter(name), loans))
            if not set(map(type, numbers)) <= {Decimal, int}:
                return None
            terms[name] = np.fromiter(map(float, numbers), float, count)
            if np.count_nonzero(terms[name]) != sum(map(bool, numbers)):
                return None  # too small for a float
        # True and 1.0 would pass for the 1 of another loan below, so a term may have only one type beside None.
        for name in _CONVENTIONS:
            types = set(map(type, map(attrgetter(name), loans))) - {type(None)}
            if len(types) > 1 and (types != {Decimal, int} or TERMS[name].kind != "percent"):
                return None
        # A book has few combinations of the other terms.
        places: dict[tuple[Any, ...], int] = {}
        place = [places.setdefault(each, len(places)) for each in map(attrgetter(*_CONVENTIONS), loans)]
    except (TypeError, ValueError, OverflowError, AttributeError):
        return None
    combination = np.array(place)
    for name, values in zip(_CONVENTIONS, zip(*places, strict=True), strict=True):
        if any(value is not TERMS[name].default for value in values):
            terms[name] = np.array([as_number(name, value) for value in values])[combination]
    changing = [(at, loan.principals) for at, loan in enumerate(loans) if loan.principals != ()]
    if any(_needs_exact("principals", changes) for _, changes in changing):
        return None
    rows = sorted((at, day.toordinal(), float(amount)) for at, changes in changing for day, amount in changes)
    return LoanColumns(
        terms, PrincipalChanges(*map(np.array, zip(*rows, strict=True))) if rows else NO_CHANGES
    )
