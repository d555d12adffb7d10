"""The fast engine on one history of rates."""

from collections.abc import Sequence
from datetime import date
from decimal import Context, Decimal
from itertools import repeat

import numpy as np

from myor.interest.columnar.columns import LoanColumns, columns_of
from myor.interest.columnar.days import DayTables
from myor.interest.columnar.growth import Growth
from myor.interest.columnar.priced import PricedPeriods
from myor.interest.compounding import AMOUNT_DECIMALS
from myor.interest.schedule import Schedule
from myor.interest.terms import Loan
from myor.rates.calendar import PLAUSIBLE_YEARS
from myor.rates.exact import from_units

# Every setting that matters is given, because the rest come from the caller's DefaultContext.
_EXACT = Context(prec=40, Emin=-99, Emax=99, clamp=0, traps=[])
_SEN = from_units(1, AMOUNT_DECIMALS)


class ColumnarEngine:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._growth = schedule, Growth(schedule)
        self._days: DayTables | None = None

    def price(self, loans: LoanColumns) -> PricedPeriods:
        latest = date.fromordinal(int(np.nanmax(loans["end"], initial=1)))
        through, days = date(min(latest.year, PLAUSIBLE_YEARS[-1]), 12, 31), self._days
        if days is None or through > days.through:
            days = self._days = DayTables(self._schedule, through)
        return PricedPeriods(self._schedule.history, self._growth, loans, days)

    def amounts(self, loans: Sequence[Loan]) -> list[Decimal | None]:
        """Each loan's interest over all its periods, or None where the exact engine must decide."""
        if (columns := columns_of(loans)) is None:
            return [None] * len(loans)
        priced, totals = self.price(columns), np.zeros(len(loans), np.int64)
        np.add.at(totals, priced.loan, priced.interest)
        amounts: list[Decimal | None] = list(map(_EXACT.multiply, totals.tolist(), repeat(_SEN)))
        for at in np.flatnonzero(priced.needs_exact).tolist():
            amounts[at] = None
        return amounts
