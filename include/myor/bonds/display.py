"""The decimals to which each figure is shown."""

from collections.abc import Iterator
from decimal import Decimal
from math import isnan

import pandas as pd

from myor.formatting import Row

DECIMALS = 6
OTHER_DECIMALS = {"amount": 2, "market_value": 2, "weight": 10}
ROWS_AT_A_TIME = 10_000


def shown_rows(table: pd.DataFrame) -> Iterator[Row]:
    """The rows of any table of this package, with dates, fixed decimals, and None for a blank."""
    names = list(table.columns)
    for start in range(0, len(table), ROWS_AT_A_TIME):
        part = table.iloc[start : start + ROWS_AT_A_TIME]
        for values in zip(*(_shown(part, name) for name in names), strict=True):
            yield dict(zip(names, values, strict=True))


def _shown(table: pd.DataFrame, name: str) -> list[object]:
    column = table[name]
    if pd.api.types.is_datetime64_any_dtype(column):
        return list(column.dt.date)
    if pd.api.types.is_float_dtype(column):
        style = f"z.{OTHER_DECIMALS.get(name, DECIMALS)}f"
        return [None if isnan(value) else Decimal(format(value, style)) for value in column.tolist()]
    return list(column.tolist())
