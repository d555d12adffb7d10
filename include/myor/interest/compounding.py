"""The accrual to a date, in exact fractions. This defines every result."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import gcd, prod
from operator import mul
from typing import NamedTuple

from myor.interest.schedule import AccrualEnd, ObservationWindow, Schedule
from myor.interest.terms import Loan
from myor.rates.exact import round_ratio
from myor.rates.history import RATE_SCALE, RateHistory

AMOUNT_DECIMALS = 2
RATE_DECIMALS = 8


class Compounded(NamedTuple):
    """By `cut`, 1 has grown to `grown / invested`. `rate` is that in percent a year, rounded as the contract says."""

    cut: AccrualEnd
    grown: int
    invested: int
    rate: Fraction


class Balance(NamedTuple):
    """The principal up to `until`, from the end of the balance before."""

    until: date
    principal: Decimal | int


class PrincipalLayer(NamedTuple):
    """An amount that earns from the period's start for `days`, at the benchmark's `rate` over those days.

    A repayment is a layer that ends on its date, and a drawing a negative one. Adding them up gives each
    balance its principal times the rise in the accrual over it.
    """

    amount: Fraction
    days: int | Fraction
    rate: Fraction


def rounded(value: Fraction, places: int) -> Decimal:
    return round_ratio(value.numerator, value.denominator, places)


def binding_floor(history: RateHistory, floor: Decimal | int | None) -> int | None:
    """The floor in the units of `rate_units`, unless no possible rate is below it."""
    if floor is None or floor <= history.benchmark.rate_range[0]:
        return None
    numerator, denominator = floor.as_integer_ratio()
    return numerator * RATE_SCALE // denominator


def balances(loan: Loan, start: date, until: date) -> list[Balance]:
    found, principal = [], loan.notional
    for day, changed_to in sorted(loan.principals, key=lambda change: change[0]):
        if day >= until:
            break
        if day > start:
            found.append(Balance(day, principal))
        principal = changed_to
    return [*found, Balance(until, principal)]


def layers(
    schedule: Schedule, loan: Loan, window: ObservationWindow, balances: Sequence[Balance]
) -> list[PrincipalLayer]:
    observations = observe(
        schedule, loan, window, [schedule.cut(loan, window, each.until) for each in balances]
    )
    principals = [Fraction(each.principal) for each in balances]
    amounts = [*map(Fraction.__sub__, principals, principals[1:]), principals[-1]]
    return [
        PrincipalLayer(amount, seen.cut.days, seen.rate)
        for amount, seen in zip(amounts, observations, strict=True)
    ]


def earned(
    layers: Iterable[PrincipalLayer], basis: int, spread: Fraction, ceiling: Decimal | int | None
) -> Fraction:
    """Unrounded. `spread` is all that is added to the benchmark's rate."""
    total = Fraction(0)
    for layer in layers:
        rate = layer.rate + spread if ceiling is None else min(layer.rate + spread, Fraction(ceiling))
        total += layer.amount * layer.days / (100 * basis) * rate
    return total


def all_spreads(loan: Loan) -> Fraction:
    spread = Fraction(loan.spread)
    return spread + Fraction(loan.adjustment_spread) if loan.adjustment_spread else spread


def observe(
    schedule: Schedule, loan: Loan, window: ObservationWindow, cuts: Iterable[AccrualEnd]
) -> Iterator[Compounded]:
    """The benchmark's growth up to each of `cuts`. They are in order of date, so no step is multiplied twice."""
    days, year, percent_year = (
        schedule.days,
        schedule.history.year_units,
        100 * schedule.history.benchmark.basis,
    )
    step, closed_days = window.first_step, (window.observation_start - days[window.first_step]).days
    simple, grown, invested = loan.averaging == "simple", year, year
    if closed_days and loan.rules == "bpam" and not simple:
        # The implied index: the first step is whole, and what it had earned by the start is divided out.
        invested += _daily_rates(schedule, loan, window, step, step)[0] * closed_days
        closed_days = 0
    for cut in cuts:
        if not (observed_days := (cut.observation_end - window.observation_start).days):
            yield Compounded(cut, 1, 1, Fraction(0))
            continue
        weights = schedule.spans[step : cut.last_step + 1]
        weights[-1] -= (days[cut.last_step + 1] - cut.observation_end).days
        if step == window.first_step:
            weights[0] -= closed_days
        # The last step may be part of one, so the next cut takes it again.
        *whole, last = map(mul, _daily_rates(schedule, loan, window, step, cut.last_step), weights)
        step = cut.last_step
        if simple:
            grown += sum(whole)
            top, bottom = grown + last, invested
        else:
            common = gcd(year, *whole)  # halves the digits to carry
            grown *= prod([(year + each) // common for each in whole])
            invested *= (year // common) ** len(whole)
            top, bottom = grown * (year + last), invested * year
        rate = (top - bottom) * percent_year, bottom * observed_days
        if loan.rate_decimals is not None:
            rate = round_ratio(*rate, loan.rate_decimals).as_integer_ratio()
        yield Compounded(cut, top, bottom, Fraction(*rate))


def fixing_at(loan: Loan, window: ObservationWindow, step: int) -> int:
    """The position in the history of the rate that a step uses."""
    return min(step, window.last_fixed_step) - loan.lag


def _daily_rates(
    schedule: Schedule, loan: Loan, window: ObservationWindow, first: int, last: int
) -> Sequence[int]:
    units = schedule.history.rate_units[fixing_at(loan, window, first) : fixing_at(loan, window, last) + 1]
    rates = units + units[-1:] * (last - first + 1 - len(units))
    floor = binding_floor(schedule.history, loan.floor)
    return rates if floor is None else [max(rate, floor) for rate in rates]
