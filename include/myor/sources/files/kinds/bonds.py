"""The securities and prices files, as the tables that the bond indexes take."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from myor.errors import InputError
from myor.sources.files.cells.columns import NUMERIC, Column, Kind
from myor.sources.files.grid import Source
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.sources.files.tables.meaning import OtherColumns
from myor.sources.files.tables.refusals import columns_found
from myor.sources.files.tables.roles import listed
from myor.sources.files.tables.table import Table, read_table

ROWS_AT_A_TIME = 20_000
ARRAY_TYPES: dict[Kind, Any] = {Kind.DATE: "datetime64[s]", **dict.fromkeys(NUMERIC, float)}

CODE = Column(
    "code", Kind.TEXT, ("stock code", "bond code", "isin"), required=True, pattern="isin code|kod( stok)?"
)
# A `pattern` has the headers of FAST, BIX and BPAM that the first two releases did not know.
SECURITIES = (
    CODE,
    Column("family", Kind.TEXT, required=True),
    Column(
        "coupon", Kind.PERCENT, ("coupon rate", "profit rate"), required=True, usual_least=Decimal("0.2"),
        pattern="(coupon profit|interest|interest profit) rate|(kadar )?kupon",
    ),
    Column("issue_date", Kind.DATE, required=True, pattern="tarikh terbitan"),
    Column("maturity_date", Kind.DATE, ("maturity",), required=True, pattern="tarikh matang"),
    Column("effective_date", Kind.DATE),
    Column(
        "amount", Kind.AMOUNT, ("amount outstanding", "outstanding amount"), required=True,
        pattern="outstanding|amaun( terkumpul)?",
    ),
    Column("rating", Kind.TEXT, pattern="(credit|current|issue|long term) ratings?|ratings|penarafan"),
    Column("ram_rating", Kind.TEXT, ("rating ram", "ram")),
    Column("marc_rating", Kind.TEXT, ("rating marc", "marc")),
    Column("straight", Kind.YES_NO),
    Column("semi_annual", Kind.YES_NO),
)  # fmt: skip
CONVENTIONS = (
    Column(
        "first_coupon_date", Kind.DATE, ("first coupon", "first interest payment date", "first payment date"),
        pattern="(first|1st) (coupon|interest|profit|coupon profit)( payment)? date",
    ),
    Column("day_count", Kind.TEXT, ("day count basis", "day count convention", "accrual basis"), pattern="day basis"),
)  # fmt: skip
PRICES = (
    Column("date", Kind.DATE, ("valuation date", "price date"), required=True, pattern="tarikh"),
    CODE,
    Column("clean_price", Kind.DECIMAL, ("mid price",)),
    Column("yield", Kind.PERCENT, ("gross yield", "yield to maturity", "ytm")),
)

_RINGGIT = {"currency( code)?|ccy|mata wang": "myr|rm|.*ringgit.*"}
_FEATURES = (
    "call(able)?|put(t?able)?|convertible|exchangeable|perpetual|float(ing|er)|frn|variable|step(ped)?( ?up)?"
    r"|amorti[sz]\w+|sinking|terapung"
)
_NOT_STRAIGHT = rf"(?!.*\b(?<!non )({_FEATURES})\b).*"
_OTHER_SECURITIES = OtherColumns.of(
    {
        **_RINGGIT,
        rf"(.* )?({_FEATURES})( .*)?": "no?|f(alse)?|0|nil|tidak|non .*",
        r".*\b(type|structure|class|features?|options?|jenis)": _NOT_STRAIGHT,
        r".*\b(freq(uency)?|kekerapan)\b.*": "(semi|half) ?(annual|year)?(ly)?|s ?a?|2|6 ?(m|months?)?|0|zero.*",
        r".*\bstatus": "(?!.*(default|cancel|redeemed|called|inactive|suspend)).*",
        r".*\b(agency|agensi)": r"((ram|marc)( ratings?)? ?)+|nr|not rated",
        r"(?!.*(date|outlook|short))(.* )?ratings?( .*)?|.*day ?count.*|first (coupon|interest|profit).*": "",
        r"(?!.*rating)(effective|eff|reopening|change) ?(date|dt|from)?": "",
    },
    "could change which bonds are held or how they are priced",
    "Give it its role with --column ROLE=HEADER. If a bond is not a plain ringgit bond, write no for it under "
    "'straight' or 'semi_annual', or remove it.",
)
_OTHER_PRICES = OtherColumns.of(
    {**_RINGGIT, r".*\b(type|side|basis)": r"(?!.*\b(dirty|gross|bid|ask|offer)\b).*"},
    "could change what the quotes mean",
    "Keep one clean price or yield for each bond on each day.",
)


def read_bond_securities(
    source: Source,
    options: ReadingOptions = DEFAULT_OPTIONS,
    *,
    conventions: bool = True,
    strict: bool = True,
) -> pd.DataFrame:
    """A row for each bond, and one more for each change of its amount or rating.

    Without `conventions`, the columns `first_coupon_date` and `day_count` are not read. Without `strict`, other
    columns are passed over unchecked, as they were when the earlier releases published from the file.
    """
    columns = _known(SECURITIES + CONVENTIONS if conventions else SECURITIES, strict)
    table = read_table(source, columns, options, others=_OTHER_SECURITIES if strict else None)
    if table.unrecognised:
        table.warn(
            f"{table.name}: these columns are not used: {listed(table.unrecognised)}. "
            "Give one its role with --column ROLE=HEADER, or set it aside with --ignore-column HEADER."
        )
    absent = [column.name for column in CONVENTIONS if not table.has(column.name)]
    return _frame(table).drop(columns=absent, errors="ignore")


def read_bond_prices(
    source: Source, options: ReadingOptions = DEFAULT_OPTIONS, *, strict: bool = True
) -> pd.DataFrame:
    """A row for each bond on each day. `strict` is as for the securities."""
    table = read_table(source, _known(PRICES, strict), options, others=_OTHER_PRICES if strict else None)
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


def _known(columns: Sequence[Column], strict: bool) -> list[Column]:
    return [each if strict else replace(each, pattern=None) for each in columns]
