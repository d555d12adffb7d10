"""Columns of output from columns of whole numbers. Picking a text from a table is quicker than formatting it."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import polars as pl

from myor.formatting import as_text
from myor.interest.calculator import InterestCalculator
from myor.interest.columnar.columns import Flags, Integers
from myor.interest.columnar.days import DayTables
from myor.rates.calendar import days_between
from myor.rates.exact import from_units

# As a place in a table of text, it gives an empty cell.
BLANK = -1


def text_table(texts: Sequence[str | None]) -> pl.Series:
    return pl.Series([*texts, None], dtype=pl.String)


def picked(table: pl.Series, place: Integers) -> pl.Series:
    return table.gather(pl.Series(place))


def blank_unless(values: pl.Series, shown: Flags) -> pl.Series:
    return values if shown.all() else values.zip_with(pl.Series(shown), values.clear(1))


def decimals(units: Integers, places: int) -> pl.Series:
    last_place = pl.Series([from_units(1, places)], dtype=pl.Decimal(38, places))
    return pl.Series(units).cast(pl.Decimal(38, 0)) * last_place


@lru_cache(maxsize=8)
def date_texts(days: DayTables) -> pl.Series:
    return text_table(days.dates.astype(str).tolist())


@lru_cache(maxsize=128)
def index_texts(calculator: InterestCalculator, lag: int) -> pl.Series:
    """By day. The tables of all lags are of one length."""
    index, days = calculator.lag_index(lag), calculator.schedule.days

    def text(day: date) -> str | None:
        return as_text(index.on(day).value) if index.days[0] <= day <= index.days[-1] else None

    return text_table(list(map(text, days_between(days[0], days[-1]))))
