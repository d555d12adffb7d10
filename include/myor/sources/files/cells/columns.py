"""The columns that a caller wants, and how one cell of each becomes a value."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from typing import Any

from myor.sources.files.cells.dates import date_readings
from myor.sources.files.cells.numbers import as_read, number_readings
from myor.sources.files.grid import BLANKS, Cell, Unreadable, quoted, tidy
from myor.sources.files.options import DateOrder, DecimalMark

Convention = DateOrder | DecimalMark

REMEMBERED_CELLS = 30_000

YES_OR_NO = {
    **dict.fromkeys(["true", "t", "yes", "y", "ya", "benar", "1", "1.0", "x", "on"], True),
    **dict.fromkeys(["false", "f", "no", "n", "tidak", "palsu", "0", "0.0", "off"], False),
}
POINT_NUMBER = re.compile(r"[0-9]{1,15}(\.[0-9]{1,15})?")


class Kind(Enum):
    """TEXT gives a str, DATE a date, DECIMAL and PERCENT a Decimal, WHOLE an int and YES_NO a bool.

    PERCENT reads 1.75, 1.75% and a spreadsheet's 0.0175 formatted as a percentage all as 1.75.
    """

    TEXT = "text"
    DATE = "a date such as 2022-05-31"
    DECIMAL = "a number such as 1250.50"
    PERCENT = "a percentage such as 2.75"
    WHOLE = "a whole number"
    YES_NO = "yes or no"


NUMERIC = frozenset([Kind.DECIMAL, Kind.PERCENT, Kind.WHOLE])


@dataclass(frozen=True)
class Column:
    """A wanted column. Its header is `name` or one of `synonyms`, in any case, spacing or punctuation.

    Where several headers fit, the earliest in that list wins. `pattern` is tried last, on the whole header
    as lower-case words, and `loose_pattern` after it. A `required` column must be there, with no empty cell
    unless `may_be_empty`. `blanks` are further lower-case ways to write an empty cell.
    """

    name: str
    kind: Kind
    synonyms: tuple[str, ...] = ()
    required: bool = False
    may_be_empty: bool = False
    pattern: str | None = None
    refuses_nan: bool = False  # where a failed calculation, taken for an empty cell, would change an amount
    loose_pattern: str | None = None
    blanks: tuple[str, ...] = ()


class CellFault(ValueError):
    """Why one cell cannot be used."""


def readings(kind: Kind, cell: Cell) -> Mapping[Any, Any]:
    """What a cell of a date or number column means under each convention that makes sense of it."""
    if isinstance(cell, Unreadable):
        return {}
    if kind is Kind.DATE:
        return date_readings(tidy(cell) if isinstance(cell, str) else cell)
    percent = kind is Kind.PERCENT
    if isinstance(cell, str):
        found = number_readings(tidy(cell), percent=percent)
    elif percent or not cell.percent:
        found = dict.fromkeys(DecimalMark, as_read(cell.value, percent=percent, stated=cell.percent))
    else:
        found = {}
    if kind is Kind.WHOLE:
        return {mark: int(value) for mark, value in found.items() if value == int(value)}
    return found


class CellValues(dict[Cell, Any]):
    """A column's values by cell, so that a cell that repeats is parsed once. An empty cell is None."""

    def __init__(self, column: Column, convention: Convention | None) -> None:
        self._column, self._convention = column, convention
        self._is_text = column.kind is Kind.TEXT
        self._plain_is_exact = column.kind is Kind.DECIMAL and convention is DecimalMark.POINT

    def __missing__(self, cell: Cell) -> Any:
        if self._is_text and isinstance(cell, str) and (text := cell.strip()):
            return text
        if len(self) >= REMEMBERED_CELLS:
            self.clear()
        if self._plain_is_exact and isinstance(cell, str) and POINT_NUMBER.fullmatch(cell):
            value = Decimal(cell)
        else:
            value = self._parse(cell)
        self[cell] = value
        return value

    def _parse(self, cell: Cell) -> Any:
        column = self._column
        if isinstance(cell, Unreadable):
            raise CellFault(f"{column.name} {cell.reason}")
        text = str(cell).strip()
        if column.refuses_nan and text.casefold() == "nan":
            raise CellFault(f"{column.name} is {text}; give a number, or leave it empty")
        if self._is_text and text:
            return text
        word = tidy(text).lower()
        if word in BLANKS or word in column.blanks:
            if column.required and not column.may_be_empty:
                raise CellFault(f"{column.name} is empty")
            return None
        if column.kind is Kind.YES_NO:
            if word in YES_OR_NO:
                return YES_OR_NO[word]
        elif found := readings(column.kind, cell):
            if self._convention in found:
                return found[self._convention]
            raise CellFault(f"{column.name} {quoted(cell)} does not fit {_described(self._convention)}")
        raise CellFault(f"{column.name} {quoted(cell)} is not {column.kind.value}")


def _described(convention: Convention | None) -> str:
    if isinstance(convention, DateOrder):
        return f"the column's date order, {convention} (--date-order)"
    return f"the column's decimal mark, a {convention} (--decimal)"


def kind_of(cell: Cell) -> Kind:
    """DATE, DECIMAL for any number, or TEXT."""
    if readings(Kind.DATE, cell):
        return Kind.DATE
    return Kind.DECIMAL if readings(Kind.DECIMAL, cell) or readings(Kind.PERCENT, cell) else Kind.TEXT
