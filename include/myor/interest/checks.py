"""The checks of a contract's terms that need no calendar."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any, get_args

from myor.errors import UsageError
from myor.formatting import some_of
from myor.interest.terms import (
    DEFAULTS,
    LARGEST_NOTIONAL,
    LARGEST_SPREAD,
    MAX_CONTRACT_DECIMALS,
    MAX_LOCKOUT,
    MAX_PAYMENT_DELAY,
    SMALLEST_NOTIONAL,
    SMALLEST_SPREAD,
    Averaging,
    Frequency,
    Loan,
    PaymentRoll,
    Rules,
)
from myor.rates.calendar import PLAUSIBLE_YEARS
from myor.rates.definitions import MAX_LOOKBACK, Benchmark


def check_terms(loan: Loan, benchmark: Benchmark) -> None:
    """Refuses a loan with every fault named."""
    faults = [
        _date_fault("start", loan.start) or _date_fault("end", loan.end) or _order_fault(loan),
        _notional_fault(loan.notional),
        _spread_fault("A spread", loan.spread),
        _floor_fault(loan.floor, benchmark),
        *_faults_of(loan, _COUNTS_AND_SWITCHES),
    ]
    if loan.shift and loan.lookback is None:
        faults.append("An observation shift needs a lookback: give its number of business days.")
    faults += _faults_of(loan, _OTHER_TERMS)
    if any(faults):
        raise UsageError(" ".join(filter(None, faults)))


def term_fault(name: str, value: object) -> str | None:
    """Why an optional term cannot have this value. It is not for the spread and the floor."""
    return None if value is DEFAULTS[name] else (_COUNTS_AND_SWITCHES | _OTHER_TERMS)[name](value)


def principal_fault(principal: Decimal | int) -> str | None:
    fault = _number_fault("principal", principal)
    if fault or not principal or SMALLEST_NOTIONAL <= principal <= LARGEST_NOTIONAL:
        return fault
    return f"A principal must be 0, or from {SMALLEST_NOTIONAL} to {LARGEST_NOTIONAL:,}, not {Decimal(principal)}."


def _faults_of(loan: Loan, checks: dict[str, Callable[[Any], str | None]]) -> Iterator[str | None]:
    for name, check in checks.items():
        if (value := getattr(loan, name)) is not DEFAULTS[name]:
            yield check(value)


def _date_fault(name: str, day: object) -> str | None:
    if not isinstance(day, date) or isinstance(day, datetime):
        return f"The {name} must be a date with no time of day, not {day!r}."
    if day.year not in PLAUSIBLE_YEARS:
        return f"The {name} {day} is outside the years {PLAUSIBLE_YEARS[0]} to {PLAUSIBLE_YEARS[-1]}. Check the date."
    return None


def _order_fault(loan: Loan) -> str | None:
    if loan.start < loan.end:
        return None
    return f"The end {loan.end} must be after the start {loan.start}. Check the order of the dates."


def _number_fault(name: str, number: object) -> str | None:
    if isinstance(number, float):
        return f"The {name} {number!r} is a float, which has already lost digits. Pass a Decimal or an int."
    if not isinstance(number, Decimal | int) or not Decimal(number).is_finite():
        return f"The {name} must be a finite Decimal or an int, not {number!r}."
    return None


def _notional_fault(notional: Decimal | int) -> str | None:
    fault = _number_fault("notional", notional)
    if fault or SMALLEST_NOTIONAL <= notional <= LARGEST_NOTIONAL:
        return fault
    return f"The notional must be from {SMALLEST_NOTIONAL} to {LARGEST_NOTIONAL:,}, not {Decimal(notional)}."


def _spread_fault(what: str, spread: Decimal | int) -> str | None:
    if (fault := _number_fault(what.partition(" ")[2], spread)) or not spread:
        return fault
    size = Decimal(spread).copy_abs()
    if size >= LARGEST_SPREAD:
        return f"{what} of {Decimal(spread)} percent is not possible. Write 150 basis points as 1.5."
    return f"{what} of {spread} is too small to mean anything. Write 0." if size < SMALLEST_SPREAD else None


def _ceiling_fault(ceiling: Decimal | int) -> str | None:
    fault = _spread_fault("A ceiling", ceiling)
    if fault or ceiling > 0:
        return fault
    return f"The ceiling must be above 0 percent, not {ceiling}. For no ceiling, leave it out."


def _floor_fault(floor: Decimal | int | None, benchmark: Benchmark) -> str | None:
    if floor is None:
        return None
    if fault := _number_fault("floor", floor):
        return fault
    # A floor under every possible rate is harmless, and contracts have them: minus the spread, for one.
    if -LARGEST_SPREAD < floor < benchmark.rate_range[0]:
        return None
    fault = benchmark.rate_fault(Decimal(floor))
    return fault and f"The floor must be a daily rate in percent, and {fault}."


def _count_fault(name: str, most: int, count: object) -> str | None:
    if type(count) is int and 0 <= count <= most:
        return None
    return f"The {name} must be a whole number from 0 to {most}, not {count!r}."


def _switch_fault(name: str, switch: object) -> str | None:
    return None if isinstance(switch, bool) else f"The {name} option must be True or False, not {switch!r}."


def _choice_fault(name: str, choices: Any, choice: object) -> str | None:
    *others, last = get_args(choices)
    if choice in (*others, last):
        return None
    return f"The {name} must be {', '.join(others)} or {last}, not {choice!r}."


def _principals_fault(changes: Any) -> str | None:
    if not isinstance(changes, tuple | list) or any(
        not isinstance(change, tuple | list) or len(change) != 2 for change in changes
    ):
        return f"The principals must be pairs of a date and an amount, not {changes!r}."
    for day, principal in changes:
        if fault := _date_fault("date of a principal", day) or principal_fault(principal):
            return fault
    if twice := [day for day, count in Counter(day for day, _ in changes).items() if count > 1]:
        return f"The principal is given twice for {some_of(twice)}. Keep one for each date."
    return None


_COUNTS_AND_SWITCHES: dict[str, Callable[[Any], str | None]] = {
    "lookback": partial(_count_fault, "lookback", MAX_LOOKBACK),
    "lockout": partial(_count_fault, "lockout", MAX_LOCKOUT),
    "payment_delay": partial(_count_fault, "payment delay", MAX_PAYMENT_DELAY),
    "rate_decimals": partial(_count_fault, "number of rate decimals", MAX_CONTRACT_DECIMALS),
    "shift": partial(_switch_fault, "shift"),
    "adjust": partial(_switch_fault, "adjust"),
}
_OTHER_TERMS: dict[str, Callable[[Any], str | None]] = {
    "rules": partial(_choice_fault, "rules", Rules),
    "as_of": partial(_date_fault, "as-of date"),
    "frequency": partial(_choice_fault, "frequency", Frequency),
    "averaging": partial(_choice_fault, "averaging", Averaging),
    "adjustment_spread": partial(_spread_fault, "An adjustment spread"),
    "ceiling": _ceiling_fault,
    "payment_roll": partial(_choice_fault, "payment roll", PaymentRoll),
    "principals": _principals_fault,
}
