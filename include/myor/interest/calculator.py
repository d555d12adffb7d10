"""Prices loans on one history of rates."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from itertools import islice

from myor.interest import compounding
from myor.interest.compounding import AccrualDay
from myor.interest.schedule import Period, Schedule
from myor.interest.shortcut import Shortcut
from myor.interest.terms import Loan
from myor.rates.exact import round_ratio
from myor.rates.history import RateHistory
from myor.rates.index import Index, compute_index

RATE_DECIMALS = 8

# A caller's generator runs between batches, and so outside the shortcut's decimal context.
BATCH = 250


class InterestCalculator:
    """Build it once and price many loans. `methodology` chooses the index values shown, and no amount."""

    def __init__(self, history: RateHistory, methodology: str | None = None) -> None:
        self.history = history
        self.methodology = history.benchmark.methodology(methodology)
        self._schedule = Schedule(history)
        self._shortcut = Shortcut(self._schedule)
        self._carried_forward = sorted(history.carried_forward)
        self._index = cache(self._new_index)

    def price(self, loan: Loan) -> "Accrual":
        """Raises `InputError` for impossible terms, and for a period that the history does not cover."""
        period = self._schedule.resolve(loan)
        return Accrual(self, loan, period, self.amounts([loan])[0])

    def amounts(self, loans: Iterable[Loan]) -> list[Decimal]:
        """The `interest` that `price` gives each loan, several times as fast, but with no warnings."""
        amounts, remaining = [], iter(loans)
        while batch := list(islice(remaining, BATCH)):
            amounts += self._shortcut.amounts(batch, self._exact_amount)
        return amounts

    def _exact_amount(self, loan: Loan) -> Decimal:
        period = self._schedule.resolve(loan)
        if loan.rate_decimals is None:
            rate = compounding.exact_rate(self._schedule, loan, period)
        else:
            rate = self._rate(loan, period, loan.rate_decimals).as_integer_ratio()
        return compounding.amount(loan, rate, (period.days, 1), self.history.benchmark.basis)

    def _rate(self, loan: Loan, period: Period, places: int) -> Decimal:
        if (rate := self._shortcut.rate(loan, places)) is not None:
            return rate
        return round_ratio(*compounding.exact_rate(self._schedule, loan, period), places)

    @property
    def index(self) -> Index:
        """The plain index. The values shown for any loan share its base."""
        return self._index(0)

    def _new_index(self, lag: int) -> Index:
        return compute_index(self.history, self.methodology.name, lookback=lag)


@dataclass(frozen=True, repr=False)
class Accrual:
    """What a loan earns over its period, and how."""

    calculator: InterestCalculator
    loan: Loan
    _period: Period
    interest: Decimal

    def __repr__(self) -> str:
        return f"Accrual(compounded_rate={self.compounded_rate!r}, interest={self.interest!r})"

    @property
    def compounded_rate(self) -> Decimal:
        """Percent a year without the spread, to 8 decimals, or to the contract's if it has more."""
        places = RATE_DECIMALS if self.loan.rate_decimals is None else self.loan.rate_decimals
        rate = self.calculator._rate(self.loan, self._period, places)
        return rate if places >= RATE_DECIMALS else round_ratio(*rate.as_integer_ratio(), RATE_DECIMALS)

    @property
    def effective_dates(self) -> tuple[date, date]:
        return self._period.start, self._period.end

    @property
    def observation_dates(self) -> tuple[date, date]:
        """The period that gives the weights. Without a shift it is the effective period."""
        return self._period.observation_start, self._period.observation_end

    @property
    def fixing_dates(self) -> tuple[date, date]:
        """The reference dates of the first and the last rate used."""
        days, fixings = self.calculator.history.days, self._period.fixings
        return days[fixings[0]], days[fixings[-1]]

    @property
    def days(self) -> int:
        """The days that the amount pays for."""
        return self._period.days

    @property
    def payment_date(self) -> date:
        return self.calculator.history.calendar.add(self._period.end, self.loan.payment_delay)

    @property
    def carried_forward(self) -> Sequence[date]:
        """The reference dates used whose rate was never published, and repeats the day before."""
        days, (first, last) = self.calculator._carried_forward, self.fixing_dates
        return days[bisect_left(days, first) : bisect_right(days, last)]

    @cached_property
    def index_values(self) -> tuple[Decimal, Decimal] | None:
        """The index at the effective dates, or None where their ratio is not this loan's growth."""
        loan, period, calculator = self.loan, self._period, self.calculator
        floored = calculator._shortcut.floored(loan)
        floor_binds = bisect_left(floored, period.fixings.start) != bisect_left(floored, period.fixings.stop)
        if loan.lockout or floor_binds or (loan.rules == "isda" and self._observes_from_closed_day):
            return None
        # A shift index is the plain index on the observation dates.
        index = calculator._index(loan.lag)
        return index.on(period.observation_start).value, index.on(period.observation_end).value

    @cached_property
    def under_other_rules(self) -> "Accrual | None":
        """The same loan under the other rule set, if that gives another amount."""
        period = self._period
        if not self._observes_from_closed_day and period.observation_days == (period.end - period.start).days:
            return None
        other = self.calculator.price(
            self.loan.replace(rules="isda" if self.loan.rules == "bpam" else "bpam")
        )
        return None if other.interest == self.interest else other

    def explain(self) -> list[AccrualDay]:
        """A row for each business day observed. The last row's `accrued` is `interest`."""
        return list(compounding.explain(self.calculator._schedule, self.loan, self._period))

    @property
    def _observes_from_closed_day(self) -> bool:
        return self._period.observation_start != self.calculator._schedule.days[self._period.first]
