"""Prices loans on one history of rates, and gives each period's figures as an `Accrual`."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from myor.errors import UsageError
from myor.interest import compounding, explanation
from myor.interest.compounding import AMOUNT_DECIMALS, RATE_DECIMALS, PrincipalLayer, rounded
from myor.interest.explanation import AccrualDay
from myor.interest.schedule import Period, Schedule, Status
from myor.interest.terms import Loan
from myor.rates.history import RateHistory
from myor.rates.index import Index, compute_index

if TYPE_CHECKING:
    from myor.interest.columnar.engine import ColumnarEngine

BATCH = 5000
# Fewer loans than this are priced sooner one by one.
SMALLEST_COLUMNAR_BATCH = 20


class Parts(NamedTuple):
    """Where the interest comes from. The first three, less `above_ceiling`, add up to it exactly."""

    benchmark: Decimal
    adjustment_spread: Decimal
    spread: Decimal
    above_ceiling: Decimal


@dataclass(frozen=True, repr=False)
class Accrual:
    """What a loan earns over one period, up to its as-of date, and how. What is not yet observed is None."""

    calculator: "InterestCalculator"
    loan: Loan
    _period: Period

    def __repr__(self) -> str:
        return f"Accrual(compounded_rate={self.compounded_rate!r}, interest={self.interest!r})"

    @cached_property
    def interest(self) -> Decimal:
        return self._earned(compounding.all_spreads(self.loan), self.loan.ceiling)

    @property
    def parts(self) -> Parts:
        """Each part is the rise in the rounded amount when that part is added, so no sen is lost to rounding."""
        spreads = Fraction(0), Fraction(self.loan.adjustment_spread or 0), compounding.all_spreads(self.loan)
        bare, adjusted, whole = (self._earned(spread, None) for spread in spreads)
        return Parts(bare, _less(adjusted, bare), _less(whole, adjusted), _less(whole, self.interest))

    @property
    def ibra(self) -> Decimal | None:
        """The rebate: the amount at the ceiling less the amount charged. None without a ceiling."""
        if self.loan.ceiling is None:
            return None
        at_ceiling = [each._replace(rate=Fraction(self.loan.ceiling)) for each in self._layers]
        amount = compounding.earned(at_ceiling, self.calculator.history.benchmark.basis, Fraction(0), None)
        return _less(rounded(amount, AMOUNT_DECIMALS), self.interest)

    @property
    def compounded_rate(self) -> Decimal | None:
        """Percent a year without the spreads, to 8 decimals, or to the contract's if it has more."""
        if not self._fixings:
            return None
        return rounded(self._layers[-1].rate, max(RATE_DECIMALS, self.loan.rate_decimals or 0))

    @property
    def period(self) -> int:
        """Counted from 1."""
        return self._period.number

    @property
    def status(self) -> Status:
        return self._period.status

    @property
    def accrued_to(self) -> date | None:
        return self._period.cut.day if self._period.cut else None

    @property
    def principal(self) -> Decimal:
        """The principal on the last day accrued, or on the first day of a future period."""
        start = self._period.start
        until = self.accrued_to or date.fromordinal(start.toordinal() + 1)
        return Decimal(compounding.balances(self.loan, start, until)[-1].principal)

    @property
    def effective_dates(self) -> tuple[date, date]:
        return self._period.start, self._period.end

    @property
    def observation_dates(self) -> tuple[date, date] | None:
        """The days so far that give the weights. Without a shift they are those of the effective period."""
        window, cut = self._period.window, self._period.cut
        return (window.observation_start, cut.observation_end) if window and cut and self._fixings else None

    @property
    def fixing_dates(self) -> tuple[date, date] | None:
        """The reference dates of the first and the last rate used."""
        days, fixings = self.calculator.history.days, self._fixings
        return (days[fixings[0]], days[fixings[-1]]) if fixings else None

    @property
    def days(self) -> int:
        """The days that the amount pays for."""
        return self._period.cut.days if self._period.cut else 0

    @cached_property
    def payment_date(self) -> date:
        calendar = self.calculator.history.calendar
        due = calendar.add(self._period.end, self.loan.payment_delay)
        if self.loan.payment_roll is None:
            return due
        return (
            calendar.following(due)
            if self.loan.payment_roll == "following"
            else calendar.modified_following(due)
        )

    @property
    def carried_forward(self) -> Sequence[date]:
        """The reference dates used whose rate was never published, and repeats the day before."""
        days, used = self.calculator.carried_forward, self.fixing_dates
        return days[bisect_left(days, used[0]) : bisect_right(days, used[1])] if used else []

    @cached_property
    def index_values(self) -> tuple[Decimal, Decimal] | None:
        """The index where the accrual starts and ends, or None where their ratio is not this loan's growth."""
        loan, observed, history = self.loan, self.observation_dates, self.calculator.history
        if not observed or loan.lockout or loan.averaging == "simple":
            return None
        floor_binds = loan.floor is not None and loan.floor > min(
            history.rates[self._fixings.start : self._fixings.stop]
        )
        if floor_binds or (loan.rules == "isda" and self.observes_from_closed_day):
            return None
        # A shift index is the plain index on the observation dates.
        index = self.calculator.lag_index(loan.lag)
        return index.on(observed[0]).value, index.on(observed[1]).value

    @cached_property
    def under_other_rules(self) -> "Accrual | None":
        """The same period under the other rule set, if that gives another amount."""
        window, cut = self._period.window, self._period.cut
        if not (window and cut and (self.observes_from_closed_day or self.loan.shifted_by)):
            return None
        loan = self.loan.replace(rules="isda" if self.loan.rules == "bpam" else "bpam")
        period = self._period._replace(cut=self.calculator.schedule.cut(loan, window, cut.day))
        other = Accrual(self.calculator, loan, period)
        return None if other.interest == self.interest else other

    @property
    def observes_from_closed_day(self) -> bool:
        window, days = self._period.window, self.calculator.schedule.days
        return window is not None and window.observation_start != days[window.first_step]

    def explain(self) -> list[AccrualDay]:
        """A row for each business day so far, and each change of principal. The last `accrued` is `interest`."""
        window, cut = self._period.window, self._period.cut
        return (
            list(explanation.explain(self.calculator.schedule, self.loan, window, cut))
            if window and cut
            else []
        )

    @cached_property
    def _fixings(self) -> range:
        """The positions in the history of the rates used."""
        window, cut = self._period.window, self._period.cut
        if not window or not cut or cut.last_step < window.first_step:
            return range(0)
        first, last = (
            compounding.fixing_at(self.loan, window, step) for step in (window.first_step, cut.last_step)
        )
        return range(first, last + 1)

    @cached_property
    def _layers(self) -> list[PrincipalLayer]:
        window, cut = self._period.window, self._period.cut
        if not window or not cut:
            return []
        balances = compounding.balances(self.loan, window.start, cut.day)
        return compounding.layers(self.calculator.schedule, self.loan, window, balances)

    def _earned(self, spread: Fraction, ceiling: Decimal | int | None) -> Decimal:
        basis = self.calculator.history.benchmark.basis
        return rounded(compounding.earned(self._layers, basis, spread, ceiling), AMOUNT_DECIMALS)


class InterestCalculator:
    """Build it once and price many loans. `methodology` chooses the index values shown, and no amount."""

    def __init__(self, history: RateHistory, methodology: str | None = None) -> None:
        self.history = history
        self.methodology = history.benchmark.methodology(methodology)
        self.schedule = Schedule(history)
        self.carried_forward = sorted(history.carried_forward)
        self.lag_index = cache(self._new_index)

    def periods(self, loan: Loan) -> list[Accrual]:
        """Every period of a loan. Raises `InputError` for impossible terms, and for rates that are not at hand."""
        return [Accrual(self, loan, period) for period in self.schedule.periods(loan)]

    def price(self, loan: Loan) -> Accrual:
        """The one period of a loan that has no `frequency`."""
        if loan.frequency is not None:
            raise UsageError("A loan with a frequency has several periods. Call `periods`, not `price`.")
        return self.periods(loan)[0]

    def amounts(self, loans: Iterable[Loan]) -> list[Decimal]:
        """Each loan's `interest`, added up over its periods. It is the fast way through many, with no warnings."""
        amounts, remaining = [], iter(loans)
        while batch := list(islice(remaining, BATCH)):
            is_large = len(batch) >= SMALLEST_COLUMNAR_BATCH
            found = self.columnar.amounts(batch) if is_large else [None] * len(batch)
            amounts += [
                self._exact_amount(loan) if amount is None else amount
                for loan, amount in zip(batch, found, strict=True)
            ]
        return amounts

    @cached_property
    def columnar(self) -> "ColumnarEngine":
        from myor.interest.columnar.engine import ColumnarEngine  # NumPy is slow to load

        return ColumnarEngine(self.schedule)

    @property
    def fast(self) -> "ColumnarEngine":
        """The released name of `columnar`."""
        return self.columnar

    @property
    def index(self) -> Index:
        """The plain index. The values shown for any loan share its base."""
        return self.lag_index(0)

    def _exact_amount(self, loan: Loan) -> Decimal:
        return rounded(
            sum((Fraction(each.interest) for each in self.periods(loan)), Fraction(0)), AMOUNT_DECIMALS
        )

    def _new_index(self, lag: int) -> Index:
        return compute_index(self.history, self.methodology.name, lookback=lag)


def _less(amount: Decimal, other: Decimal) -> Decimal:
    """Subtracts exactly, whatever precision the caller's decimal context has."""
    return rounded(Fraction(amount) - Fraction(other), AMOUNT_DECIMALS)
