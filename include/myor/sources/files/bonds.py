"""The securities and prices files, as the tables that the bond indexes take."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from myor.errors import InputError
from myor.rates.history import some_of
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.sources.files.spelling import quoted
from myor.sources.files.table import Column, Kind, Source, Table, read_table

ROWS_AT_A_TIME = 2_000

CODE = Column("code", Kind.TEXT, ("stock code", "bond code", "isin"), required=True)
SECURITIES = (
    CODE,
    Column("family", Kind.TEXT, required=True),
    Column("coupon", Kind.PERCENT, ("coupon rate", "profit rate"), required=True),
    Column("issue_date", Kind.DATE, required=True),
    Column("maturity_date", Kind.DATE, ("maturity",), required=True),
    Column("effective_date", Kind.DATE, required=True, may_be_empty=True),
    Column("amount", Kind.DECIMAL, ("amount outstanding", "outstanding amount"), required=True),
    Column("rating", Kind.TEXT),
    Column("ram_rating", Kind.TEXT, ("rating ram", "ram")),
    Column("marc_rating", Kind.TEXT, ("rating marc", "marc")),
    Column("straight", Kind.YES_NO),
    Column("semi_annual", Kind.YES_NO),
)
PRICES = (
    Column("date", Kind.DATE, ("valuation date", "price date"), required=True),
    CODE,
    Column("clean_price", Kind.DECIMAL, ("mid price",)),
    Column("yield", Kind.PERCENT, ("gross yield", "yield to maturity", "ytm")),
)


def read_bond_securities(source: Source, options: ReadingOptions = DEFAULT_OPTIONS) -> pd.DataFrame:
    """A row for each bond, and one more for each change of its amount or rating."""
    table = read_table(source, SECURITIES, options)
    # A column such as "Callable" might have been meant to keep a bond out.
    if table.unrecognised:
        table.warn(f"{table.name}: these columns are not used: {some_of(map(quoted, table.unrecognised))}.")
    return _frame(table)


def read_bond_prices(source: Source, options: ReadingOptions = DEFAULT_OPTIONS) -> pd.DataFrame:
    """A row for each bond on each day."""
    table = read_table(source, PRICES, options)
    if not (table.has("clean_price") or table.has("yield")):
        raise InputError(f"{table.name} has no column headed 'clean_price' or 'yield'. Add or rename one.")
    return _frame(table)


def _frame(table: Table) -> pd.DataFrame:
    """Converts a stretch at a time, because millions of rows would not fit in memory as objects."""
    rows, faults = table.rows(), list[tuple[int, str]]()
    parts: dict[str, list[np.ndarray]] = {column.name: [] for column in table.columns}
    while stretch := list(islice(rows, ROWS_AT_A_TIME)):
        faults += [(row.line, fault) for row in stretch for fault in row.faults]
        by_column = zip(*(row.values for row in stretch), strict=True)
        for column, values in zip(table.columns, by_column, strict=True):
            parts[column.name].append(_array(column.kind, values))
    table.refuse(faults)
    if not parts[CODE.name]:
        raise InputError(f"{table.name} has a header but no rows. Check that it was saved whole.")
    return pd.DataFrame({name: np.concatenate(parts.pop(name)) for name in list(parts)}, copy=False)


def _array(kind: Kind, values: Sequence[Any]) -> np.ndarray:
    if kind is Kind.DATE:
        days = {day: at for at, day in enumerate(set(values))}
        return np.array(list(days), "datetime64[s]")[list(map(days.__getitem__, values))]
    return np.array(values, float if kind in (Kind.DECIMAL, Kind.PERCENT) else object)
