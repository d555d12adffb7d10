"""Prices a period in constant time, from running products of the daily factors.

The products carry 38 digits, so after 100,000 steps they are right to 32, and a figure of at most 20 digits
is within 10^-11 of a last place of the exact one. A figure within 10^-9 of a last place of a tie is not
trusted, nor is a longer one: those are compounded exactly.
"""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Context, Decimal, InvalidOperation, localcontext
from functools import cache, lru_cache
from itertools import accumulate, pairwise
from operator import mul
from typing import Any, NamedTuple

from myor.errors import InputError
from myor.interest.compounding import AMOUNT_DECIMALS, binding_floor
from myor.interest.schedule import Schedule
from myor.interest.terms import (
    LARGEST_NOTIONAL,
    LARGEST_SPREAD,
    MAX_CONTRACT_DECIMALS,
    SMALLEST_NOTIONAL,
    Loan,
    check_terms,
)
from myor.rates.exact import from_units

# Days of history that each cache may hold, which keeps each under 50 MB however varied a book is.
PRODUCT_DAYS_KEPT = 300_000
EDGE_DAYS_KEPT = 40_000

# Every setting is given, because the rest would come from the caller's DefaultContext.
WORKING, ROUNDING = (
    Context(digits, ROUND_HALF_UP, Emin=-999_999, Emax=999_999, clamp=0, traps=[InvalidOperation])
    for digits in (38, 20)
)
ONE = Decimal(1)
# For each number of decimals: the last place, and the largest rounding that is clear of a tie.
PLACES = [(from_units(1, n), from_units(499_999_999, n + 9)) for n in range(MAX_CONTRACT_DECIMALS + 1)]

# One end of a period: its step, its observation day, the day that the amount counts from, and its factor.
Edge = tuple[int, int, int, Decimal]


def _conventions(loan: Loan) -> tuple[Any, ...]:
    """The terms after the dates, the notional and the spread. A book has few combinations of them."""
    return (
        loan.lookback,
        loan.shift,
        loan.lockout,
        loan.payment_delay,
        loan.adjust,
        loan.floor,
        loan.rate_decimals,
        loan.rules,
    )


class Products(NamedTuple):
    """`levels[i]` is what 1 has grown to before fixing i is used. The floor raised the fixings `floored`."""

    rates: Sequence[int]
    levels: list[Decimal]
    floored: list[int]


class Edges:
    """Each date's factor under one set of conventions. A period's growth is its start's times its end's."""

    def __init__(self, schedule: Schedule, model: Loan, products: Products) -> None:
        self.openings: dict[date, Edge] = {}
        self.closings: dict[date, Edge] = {}
        self.products = products
        self._schedule, self._model, self._lag = schedule, model, model.lag
        self._year = schedule.history.year_units

    def open(self, start: date) -> Edge:
        _, observed, paid, at = self._schedule.opening(self._model, start)
        days, levels, fixing_at = self._schedule.days, self.products.levels, at - self._lag
        if observed == days[at]:
            factor = ONE / levels[fixing_at]
        elif self._model.rules == "bpam":
            factor = ONE / self._grow(levels[fixing_at], fixing_at, days[at], observed)
        else:
            factor = self._grow(ONE / levels[fixing_at + 1], fixing_at, observed, days[at + 1])
        edge = self.openings[start] = at, observed.toordinal(), paid.toordinal(), factor
        return edge

    def close(self, end: date) -> Edge:
        _, observed, paid, last = self._schedule.closing(self._model, end)
        days, last_fixed = self._schedule.days, last - self._model.lockout
        fixing_at = last_fixed - self._lag
        if last == last_fixed and observed == days[last + 1]:
            factor = self.products.levels[fixing_at + 1]
        else:
            factor = self.products.levels[fixing_at]
            for at in range(last_fixed, last + 1):
                factor = self._grow(factor, fixing_at, days[at], min(days[at + 1], observed))
        edge = self.closings[end] = last_fixed, observed.toordinal(), paid.toordinal(), factor
        return edge

    def _grow(self, level: Decimal, fixing_at: int, start: date, end: date) -> Decimal:
        return level * (self._year + self.products.rates[fixing_at] * (end - start).days) / self._year


class Shortcut:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        percent_year = 100 * schedule.history.benchmark.basis
        # Division is the slowest step, so each is done once.
        self._annualiser = cache(lambda days: WORKING.divide(percent_year, days))
        self._year_part = cache(lambda days: WORKING.divide(days, percent_year))
        length = len(schedule.history.days)
        self._products = lru_cache(2 + PRODUCT_DAYS_KEPT // length)(self._new_products)
        self._edges = lru_cache(2 + EDGE_DAYS_KEPT // length)(self._new_edges)

    def amounts(self, loans: Sequence[Loan], exactly: Callable[[Loan], Decimal]) -> list[Decimal]:
        """Hands to `exactly` a tie, a period of one step, a rounded rate and any fault, for it to name.

        One flat loop with no checks in advance, because either would cost more than a loan's arithmetic.
        """
        amounts = []
        (sen, tie), rounded = PLACES[AMOUNT_DECIMALS], ROUNDING.quantize
        annualiser, year_part = self._annualiser, self._year_part
        conventions, tie_below, largest_discount = None, tie.copy_negate(), LARGEST_SPREAD.copy_negate()
        with localcontext(WORKING):
            for loan in loans:
                try:
                    if (wanted := _conventions(loan)) != conventions:
                        edges, conventions = self._edges(wanted), wanted
                        openings, closings = edges.openings, edges.closings
                    start, end = loan.start, loan.end
                    notional, spread = loan.notional, loan.spread
                    first, observed_from, paid_from, opening = openings.get(start) or edges.open(start)
                    last, observed_to, paid_to, closing = closings.get(end) or edges.close(end)
                    if (
                        first < last
                        and loan.rate_decimals is None
                        and SMALLEST_NOTIONAL <= notional <= LARGEST_NOTIONAL
                        and largest_discount < spread < LARGEST_SPREAD
                    ):
                        rate = (opening * closing - ONE) * annualiser(observed_to - observed_from)
                        estimate = notional * (rate + spread) * year_part(paid_to - paid_from)
                        amount = rounded(estimate, sen)
                        if tie_below < estimate - amount < tie:
                            amounts.append(amount or +amount)  # the plus turns -0 into 0
                            continue
                except (InputError, TypeError, AttributeError, ArithmeticError, IndexError):
                    pass
                amounts.append(exactly(loan))
        return amounts

    def rate(self, loan: Loan, places: int) -> Decimal | None:
        """The compounded rate of a loan that the schedule has accepted, or None if it is in doubt."""
        last_place, clear_of_a_tie = PLACES[places]
        with localcontext(WORKING):
            edges = self._edges(_conventions(loan))
            first, observed_from, _, opening = edges.openings.get(loan.start) or edges.open(loan.start)
            last, observed_to, _, closing = edges.closings.get(loan.end) or edges.close(loan.end)
            estimate = (opening * closing - ONE) * self._annualiser(observed_to - observed_from)
            if first >= last or estimate.adjusted() + places + 2 > ROUNDING.prec:
                return None
            rate = estimate.quantize(last_place)
            return +rate if abs(estimate - rate) < clear_of_a_tie else None

    def floored(self, loan: Loan) -> Sequence[int]:
        """The positions in the history of the rates that the loan's floor raises."""
        return self._edges(_conventions(loan)).products.floored

    def _new_edges(self, conventions: tuple[Any, ...]) -> Edges:
        history = self._schedule.history
        model = Loan(history.days[0], history.days[1], 1, 0, *conventions)
        check_terms(model, history.benchmark)
        return Edges(self._schedule, model, self._products(model.lag, binding_floor(history, model.floor)))

    def _new_products(self, lag: int, floor: int | None) -> Products:
        history, year = self._schedule.history, self._schedule.history.year_units
        rates: Sequence[int] = history.rate_units
        floored = [] if floor is None else [at for at, rate in enumerate(rates) if rate < floor]
        if floor is not None:
            rates = [floor if rate < floor else rate for rate in rates]
        spans = pairwise(self._schedule.days[lag:])
        earned = [rate * (end - start).days for rate, (start, end) in zip(rates, spans, strict=False)]
        with localcontext(WORKING):
            factors = {units: Decimal(year + units) / year for units in set(earned)}
            levels = list(accumulate(map(factors.__getitem__, earned), mul, initial=ONE))
        return Products(rates, levels, floored)
