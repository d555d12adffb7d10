"""Prices loans on one history of rates."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property
from itertools import islice
from typing import TYPE_CHECKING

from myor.errors import UsageError
from myor.interest.accrual import Accrual
from myor.interest.compounding import AMOUNT_DECIMALS, rounded
from myor.interest.schedule import Schedule
from myor.interest.terms import Loan
from myor.rates.history import RateHistory
from myor.rates.index import Index, compute_index

if TYPE_CHECKING:
    from myor.interest.columnar.engine import ColumnarEngine

BATCH = 5000
# Fewer loans than this are priced sooner one by one.
SMALLEST_COLUMNAR_BATCH = 20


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
            quick = self.fast.amounts(batch) if len(batch) >= SMALLEST_COLUMNAR_BATCH else [None] * len(batch)
            amounts += [
                self._exact_amount(loan) if amount is None else amount
                for loan, amount in zip(batch, quick, strict=True)
            ]
        return amounts

    @cached_property
    def fast(self) -> "ColumnarEngine":
        from myor.interest.columnar.engine import ColumnarEngine  # NumPy is slow to load

        return ColumnarEngine(self.schedule)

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
