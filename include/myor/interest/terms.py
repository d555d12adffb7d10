"""A contract's terms, and their limits."""

import datetime
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple, Self

from msgspec import Struct, structs

Rules = Literal["bpam", "isda"]
Averaging = Literal["compound", "simple"]
Frequency = Literal["1M", "3M", "6M", "12M"]
PaymentRoll = Literal["following", "modified_following"]

MAX_LOCKOUT = 60
MAX_PAYMENT_DELAY = 60
MAX_CONTRACT_DECIMALS = 12
SMALLEST_NOTIONAL, LARGEST_NOTIONAL = Decimal("0.01"), Decimal(10**15)
SMALLEST_SPREAD, LARGEST_SPREAD = Decimal("1E-20"), Decimal(100)


class PrincipalChange(NamedTuple):
    """From `date` on, the loan earns on `principal`."""

    date: datetime.date
    principal: Decimal | int


# A struct, because a frozen dataclass takes longer to build than a loan takes to price.
class Loan(Struct, frozen=True, gc=False):
    """One interest period, or several by `frequency`. Rates are percent a year, and counts are business days."""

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
    as_of: date | None = None
    frequency: Frequency | None = None
    averaging: Averaging = "compound"
    adjustment_spread: Decimal | int | None = None
    ceiling: Decimal | int | None = None
    payment_roll: PaymentRoll | None = None
    principals: tuple[tuple[date, Decimal | int], ...] = ()

    def replace(self, **changes: Any) -> Self:
        """This loan with some terms changed."""
        return structs.replace(self, **changes)

    @property
    def lag(self) -> int:
        """How far the rates trail their weights. Under a shift the two move together."""
        return 0 if self.shift else self.lookback or 0

    @property
    def shifted_by(self) -> int:
        """How far the observation period trails the interest period."""
        return self.lookback or 0 if self.shift else 0


TERM_NAMES = Loan.__struct_fields__
DEFAULTS = {field.name: field.default for field in structs.fields(Loan) if not field.required}
REQUIRED_TERMS = tuple(name for name in TERM_NAMES if name not in DEFAULTS)
# The terms that go beyond one finished period on a fixed principal. Each brings its own fields of output.
FACILITY_TERMS = TERM_NAMES[TERM_NAMES.index("as_of") :]


def facility_terms(loan: Loan) -> frozenset[str]:
    """Those of `FACILITY_TERMS` that the loan uses."""
    return frozenset(name for name in FACILITY_TERMS if getattr(loan, name) != DEFAULTS[name])


def months_in(frequency: Frequency) -> int:
    return int(frequency.removesuffix("M"))
