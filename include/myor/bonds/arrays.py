"""Turns the columns of a caller's table into arrays, and a table of results into rounded rows."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from math import isnan
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from myor.errors import InputError
from myor.formatting import Row

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Days = NDArray[np.datetime64]
Texts = NDArray[np.object_]

MOST_FAULTS_SHOWN = 50
DECIMALS = 6
OTHER_DECIMALS = {"amount": 2, "market_value": 2, "weight": 10}
ROWS_AT_A_TIME = 10_000


def refuse(faults: Sequence[str]) -> None:
    if not faults:
        return
    hidden = len(faults) - MOST_FAULTS_SHOWN
    rest = [f"There are {hidden} more faults."] if hidden > 0 else []
    raise InputError("\n".join([*faults[:MOST_FAULTS_SHOWN], *rest]))


def require(table: pd.DataFrame, columns: Iterable[str], name: str) -> None:
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"The {name} have no column {', '.join(missing)}. Add it.")


def as_days(values: Any, name: str) -> Days:
    """Only dates and ISO text, because 03/04/2025 can be read two ways. A blank is NaT."""
    stamps = pd.Series(np.atleast_1d(values) if np.ndim(values) == 0 else values)
    if not pd.api.types.is_datetime64_any_dtype(stamps):
        given = stamps.replace("", None).astype(object)
        stamps = pd.to_datetime(given.map(str, na_action="ignore"), format="ISO8601", errors="coerce")
        if len(unread := given[stamps.isna() & given.notna()]):
            raise InputError(f"The {name} {unread.iloc[0]!r} is not a date. Write it as YYYY-MM-DD.")
    return np.asarray(stamps.dt.tz_localize(None), "datetime64[D]")


def as_floats(values: ArrayLike, name: str) -> Floats:
    """A blank is NaN."""
    try:
        return np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"Each {name} must be a number: {error}.") from None


def as_texts(table: pd.DataFrame, column: str) -> Texts:
    """An absent column is all blank."""
    if column not in table:
        return np.full(len(table), "", dtype=object)
    positions, distinct = pd.factorize(table[column])
    # A blank has position -1, and so takes the last text.
    return np.array([*(str(text).strip() for text in distinct), ""], dtype=object)[positions]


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
