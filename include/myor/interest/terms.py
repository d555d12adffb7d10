"""A contract's terms, and the checks that need no calendar."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal, Self, get_args

from msgspec import Struct, structs

from myor.errors import UsageError
from myor.rates.definitions import MAX_LOOKBACK, Benchmark

Rules = Literal["bpam", "isda"]

MAX_LOCKOUT = 60
MAX_PAYMENT_DELAY = 60
MAX_CONTRACT_DECIMALS = 12
SMALLEST_NOTIONAL, LARGEST_NOTIONAL = Decimal("0.01"), Decimal(10**15)
SMALLEST_SPREAD, LARGEST_SPREAD = Decimal("1E-20"), Decimal(100)
YEARS = range(1900, 2201)


# A struct, because a frozen dataclass takes longer to build than a loan takes to price.
class Loan(Struct, frozen=True, gc=False):
    """One interest period. Rates are percent a year, and counts of days are business days."""

    start: date
    end: date
    notional: Decimal | int
    spread: Decimal | int = 0
    lookback: int | None = None
    shift: bool = False
    lockout: int = 0
    payment_delay: int = 0
    adjust: bool = False
    floor: Decimal | int | None = None
    rate_decimals: int | None = None
    rules: Rules = "bpam"

    def replace(self, **changes: Any) -> Self:
        """This loan with some terms changed."""
        return structs.replace(self, **changes)

    @property
    def lag(self) -> int:
        """How far the rates trail their weights. Under a shift the two move together."""
        return 0 if self.shift else self.lookback or 0


TERM_NAMES = Loan.__struct_fields__
REQUIRED_TERMS = tuple(field.name for field in structs.fields(Loan) if field.required)


def check_terms(loan: Loan, benchmark: Benchmark) -> None:
    """Refuses a loan with every fault named."""
    faults = [
        _date_fault("start", loan.start) or _date_fault("end", loan.end) or _order_fault(loan),
        _notional_fault(loan.notional),
        _spread_fault(loan.spread),
        _floor_fault(loan.floor, benchmark),
        _count_fault("lookback", loan.lookback or 0, MAX_LOOKBACK),
        _count_fault("lockout", loan.lockout, MAX_LOCKOUT),
        _count_fault("payment delay", loan.payment_delay, MAX_PAYMENT_DELAY),
        _count_fault("number of rate decimals", loan.rate_decimals or 0, MAX_CONTRACT_DECIMALS),
        _switch_fault("shift", loan.shift),
        _switch_fault("adjust", loan.adjust),
    ]
    if loan.shift and loan.lookback is None:
        faults.append("An observation shift needs a lookback: give its number of business days.")
    if loan.rules not in get_args(Rules):
        faults.append(f"The rules must be bpam or isda, not {loan.rules!r}.")
    if any(faults):
        raise UsageError(" ".join(filter(None, faults)))


def _date_fault(name: str, day: object) -> str | None:
    if not isinstance(day, date) or isinstance(day, datetime):
        return f"The {name} must be a date with no time of day, not {day!r}."
    if day.year not in YEARS:
        return f"The {name} {day} is outside the years {YEARS[0]} to {YEARS[-1]}. Check the date."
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


def _spread_fault(spread: Decimal | int) -> str | None:
    if (fault := _number_fault("spread", spread)) or not spread:
        return fault
    size = Decimal(spread).copy_abs()
    if size >= LARGEST_SPREAD:
        return f"A spread of {Decimal(spread)} percent is not possible. Write 150 basis points as 1.5."
    return f"A spread of {spread} is too small to mean anything. Write 0." if size < SMALLEST_SPREAD else None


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


def _count_fault(name: str, count: object, most: int) -> str | None:
    if type(count) is int and 0 <= count <= most:
        return None
    return f"The {name} must be a whole number from 0 to {most}, not {count!r}."


def _switch_fault(name: str, switch: object) -> str | None:
    return None if isinstance(switch, bool) else f"The {name} option must be True or False, not {switch!r}."
