"""A period, day by day."""

import datetime
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from myor.interest import compounding
from myor.interest.compounding import AMOUNT_DECIMALS, PrincipalLayer, rounded
from myor.interest.schedule import AccrualEnd, ObservationWindow, Schedule
from myor.interest.terms import Loan, facility_terms
from myor.rates.exact import round_ratio
from myor.rates.index import FULL_DECIMALS

NON_CUMULATIVE_DECIMALS = 10


@dataclass(frozen=True, slots=True)
class AccrualDay:
    """One business day, with the closed days that follow it, or the part of them on one principal.

    `factor` and `accrued` are running totals. `date` gives the weight, and under a shift trails `interest_date`.
    """

    date: datetime.date
    reference_date: datetime.date
    fixing: Decimal
    rate: Decimal
    weight: int
    factor: Decimal
    accrued: Decimal
    note: str
    interest_date: datetime.date | None = None
    principal: Decimal | None = None
    non_cumulative_rate: Decimal | None = None


def explain(
    schedule: Schedule, loan: Loan, window: ObservationWindow, end: AccrualEnd
) -> Iterator[AccrualDay]:
    history, spreads = schedule.history, compounding.all_spreads(loan)
    balances = compounding.balances(loan, window.start, end.day)
    between = schedule.days[bisect_right(schedule.days, window.start) : bisect_left(schedule.days, end.day)]
    cuts = [schedule.cut(loan, window, day) for day in sorted({*between, *(each.until for each in balances)})]
    # With no facility terms, no row has to match an accrual to its date, so the days paid for are spread evenly.
    evenly = not facility_terms(loan)
    before = AccrualEnd(window.start, window.observation_start, window.first_step, 0)
    accrued, unit_before, benchmark_before, days_before = Fraction(0), Fraction(0), Fraction(0), Fraction(0)
    for seen in compounding.observe(schedule, loan, window, cuts):
        cut, days = seen.cut, Fraction(seen.cut.days)
        if evenly:
            observed = (cut.observation_end - window.observation_start).days
            days = Fraction(end.days * observed, (end.observation_end - window.observation_start).days)
        principal = balances[bisect_left(balances, cut.day, key=lambda each: each.until)].principal
        on_one = [PrincipalLayer(Fraction(1), days, seen.rate)]
        unit = compounding.earned(on_one, history.benchmark.basis, spreads, loan.ceiling)
        accrued += Fraction(principal) * (unit - unit_before)
        weight, daily_rate = (cut.observation_end - before.observation_end).days, None
        if days != days_before:
            rise = (seen.rate * days - benchmark_before) / (days - days_before)
            daily_rate = rounded(rise, NON_CUMULATIVE_DECIMALS)
        if weight or not evenly:
            step = max(cut.last_step, window.first_step)
            at = min(compounding.fixing_at(loan, window, step), len(history.rates) - 1)
            fixing = history.rates[at]
            rate = fixing if loan.floor is None else max(fixing, Decimal(loan.floor))
            closed_start = "stub" if loan.rules == "isda" or loan.averaging == "simple" else "implied index"
            remarks = {
                closed_start: before.day == window.start and before.observation_end != schedule.days[step],
                "lockout": step > window.last_fixed_step,
                "floored": rate != fixing,
                "carried forward": history.days[at] in history.carried_forward,
                "at the ceiling": loan.ceiling is not None and seen.rate + spreads > Fraction(loan.ceiling),
            }
            yield AccrualDay(
                date=before.observation_end,
                reference_date=history.days[at],
                fixing=fixing,
                rate=rate,
                weight=weight,
                factor=round_ratio(seen.grown, seen.invested, FULL_DECIMALS),
                accrued=rounded(accrued, AMOUNT_DECIMALS),
                note=", ".join(remark for remark, applies in remarks.items() if applies),
                interest_date=before.day,
                principal=Decimal(principal),
                non_cumulative_rate=daily_rate,
            )
        before, unit_before, benchmark_before, days_before = cut, unit, seen.rate * days, days
