"""Backward-looking term rates, from the plain index."""

from bisect import bisect_right
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from myor.errors import InputError
from myor.rates.calendar import add_months
from myor.rates.definitions import StartRule
from myor.rates.exact import round_ratio
from myor.rates.index import Index

_DAYS_IN = {"D": 1, "W": 7}


class TermRate(NamedTuple):
    tenor: str
    start_date: date
    days: int
    rate: Decimal


def term_rates(index: Index, day: date) -> dict[str, TermRate]:
    """The rates published on `day`, by tenor. A window that starts before the history is left out."""
    if index.method != "plain":
        raise InputError("Term rates come from the plain index: compute it with no lookback.")
    if not index.history.calendar.is_business_day(day):
        raise InputError(f"Term rates are published on business days, and {day} is closed.")
    end_units = index.units_on(day)
    rules, percent_year = index.methodology, 100 * index.history.benchmark.basis
    rates = {}
    for tenor, rule in rules.tenors.items():
        start = _window_start(index, day, tenor, rule)
        if not index.days[0] <= start < day:
            continue
        grown, invested = _growth(index, start, end_units, rule)
        days = (day - start).days
        rate = round_ratio((grown - invested) * percent_year, invested * days, rules.rate_decimals)
        rates[tenor] = TermRate(tenor, start, days, rate)
    return rates


def _window_start(index: Index, end: date, tenor: str, rule: StartRule) -> date:
    count, unit = int(tenor[:-1]), tenor[-1]
    start = add_months(end, -count) if unit == "M" else end - timedelta(count * _DAYS_IN[unit])
    if rule == "preceding":
        return index.history.calendar.preceding(start)
    if rule == "modified_preceding":
        return index.history.calendar.modified_preceding(start)
    return start


def _growth(index: Index, start: date, end_units: int, rule: StartRule) -> tuple[int, int]:
    """The window's growth, as a numerator and a denominator."""
    if rule == "stub":
        at = bisect_right(index.days, start) - 1
        if index.days[at] != start:
            year = index.history.year_units
            stub = year + index.history.rate_units[at] * (index.days[at + 1] - start).days
            return stub * end_units, year * index.units[at + 1]
    return end_units, index.units_on(start)
