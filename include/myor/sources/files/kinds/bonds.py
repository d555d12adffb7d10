"""The securities and prices files, as the tables that the bond indexes take."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from myor.errors import InputError
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.grid import Source
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.sources.files.tables.refusals import columns_found
from myor.sources.files.tables.roles import listed
from myor.sources.files.tables.table import Table, read_table

ROWS_AT_A_TIME = 20_000
ARRAY_TYPES: dict[Kind, Any] = {Kind.DATE: "datetime64[s]", Kind.DECIMAL: float, Kind.PERCENT: float}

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
CONVENTIONS = (
    Column(
        "first_coupon_date", Kind.DATE, ("first coupon", "first interest payment date", "first payment date")
    ),
    Column("day_count", Kind.TEXT, ("day count basis", "day count convention", "accrual basis")),
)
PRICES = (
    Column("date", Kind.DATE, ("valuation date", "price date"), required=True),
    CODE,
    Column("clean_price", Kind.DECIMAL, ("mid price",)),
    Column("yield", Kind.PERCENT, ("gross yield", "yield to maturity", "ytm")),
)


def read_bond_securities(
    source: Source, options: ReadingOptions = DEFAULT_OPTIONS, *, conventions: bool = True
) -> pd.DataFrame:
    """A row for each bond, and one more for each change of its amount or rating.

    Without `conventions`, the columns `first_coupon_date` and `day_count` are not read.
    """
    table = read_table(source, SECURITIES + CONVENTIONS if conventions else SECURITIES, options)
    # A column such as "Callable" might have been meant to keep a bond out.
    if table.unrecognised:
        table.warn(
            f"{table.name}: these columns are not used: {listed(table.unrecognised)}. "
            "Give one its role with --column ROLE=HEADER, or set it aside with --ignore-column HEADER."
        )
    absent = [column.name for column in CONVENTIONS if not table.has(column.name)]
    return _frame(table).drop(columns=absent, errors="ignore")


def read_bond_prices(source: Source, options: ReadingOptions = DEFAULT_OPTIONS) -> pd.DataFrame:
    """A row for each bond on each day."""
    table = read_table(source, PRICES, options)
    if not (table.has("clean_price") or table.has("yield")):
        raise InputError(
            f"{table.name} has no column headed 'clean_price' or 'yield'. {columns_found(table.header)} "
            "Name one: --column clean_price=HEADER or --column yield=HEADER"
        )
    return _frame(table)


def _frame(table: Table) -> pd.DataFrame:
    """Converts a chunk at a time, because millions of rows would not fit in memory as objects."""
    rows, faults = table.rows(), list[tuple[int, str]]()
    parts: dict[str, list[np.ndarray]] = {column.name: [] for column in table.columns}
    while True:
        # One flat list: keeping the rows themselves would keep the garbage collector busy.
        values: list[Any] = []
        for line, row, row_faults in islice(rows, ROWS_AT_A_TIME):
            values += row
            if row_faults:
                faults += [(line, fault) for fault in row_faults]
        if not values:
            break
        for at, column in enumerate(table.columns):
            parts[column.name].append(_array(column.kind, values[at :: len(table.columns)]))
    table.refuse(faults)
    if not parts[CODE.name]:
        raise InputError(f"{table.name} has a header but no rows. Check that it was saved whole.")
    return pd.DataFrame({name: np.concatenate(parts.pop(name)) for name in list(parts)}, copy=False)


def _array(kind: Kind, values: Sequence[Any]) -> np.ndarray:
    """Converts each distinct value once. A blank has position -1, and so takes the last."""
    positions, distinct = pd.factorize(np.fromiter(values, object))
    array: np.ndarray = np.array([*distinct, None], ARRAY_TYPES.get(kind, object))[positions]
    return array
