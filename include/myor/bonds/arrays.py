"""Turns the columns of a caller's table into arrays, and reports what is wrong with them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from myor.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Days = NDArray[np.datetime64]
Texts = NDArray[np.object_]

MOST_FAULTS_SHOWN = 50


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
