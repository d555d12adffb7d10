"""The columns that a caller wants, and how one cell of each becomes a value."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from typing import Any

from myor.sources.files.cells.dates import date_readings
from myor.sources.files.cells.numbers import number_readings
from myor.sources.files.cells.units import Measure, Unit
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
    """TEXT gives a str, DATE a date, YES_NO a bool, WHOLE and DAYS an int, and the others a Decimal.

    PERCENT, AMOUNT and DAYS may have a unit: 175bp gives 1.75, 1.5m gives 1500000, and 5D gives 5.
    """

    TEXT = "text"
    DATE = "a date such as 2022-05-31"
    DECIMAL = "a number such as 1250.50"
    AMOUNT = "an amount such as 1250.50 or 1.5m"
    PERCENT = "a percentage such as 2.75"
    WHOLE = "a whole number"
    DAYS = "a whole number of business days"
    YES_NO = "yes or no"

    @property
    def measure(self) -> Measure | None:
        return _MEASURES.get(self)


_MEASURES: dict[Kind, Measure] = {Kind.PERCENT: "rate", Kind.AMOUNT: "amount", Kind.DAYS: "days"}
NUMERIC = frozenset([Kind.DECIMAL, Kind.WHOLE, *_MEASURES])


@dataclass(frozen=True)
class Column:
    """A wanted column. Its header is `name` or one of `synonyms`, in any case, spacing or punctuation.

    Where several headers fit, the earliest in that list wins. `pattern` is tried last, on the whole header
    as lower-case words, and `loose_pattern` after it. A `required` column must be there, with no empty cell
    unless `may_be_empty`. `blanks` are further lower-case ways to write an empty cell.

    `power` is that of the unit in which the values are wanted, and `read_table` fills in the `unit` that the
    file states. If it states none, values that are mostly under `usual_least` get a warning as fractions.
    A header that matches `keeps` has this role, even if the user picks it for another of the same kind.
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
    power: int = 0
    unit: Unit | None = None
    usual_least: Decimal | None = None
    is_spread: bool = False
    keeps: str | None = None

    def readings(self, cell: Cell) -> Mapping[Any, Any]:
        return readings(self.kind, cell, self.unit.power if self.unit else self.power, self.power)


class CellFault(ValueError):
    """Why one cell cannot be used."""


def readings(kind: Kind, cell: Cell, power: int = 0, wanted_power: int = 0) -> Mapping[Any, Any]:
    """What a cell of a date or number column means under each convention that makes sense of it."""
    if isinstance(cell, Unreadable):
        return {}
    cell = tidy(cell) if isinstance(cell, str) else cell
    if kind is Kind.DATE:
        return date_readings(cell)
    found = number_readings(cell, kind.measure, power, wanted_power)
    if kind in (Kind.WHOLE, Kind.DAYS):
        return {mark: int(value) for mark, value in found.items() if value == int(value)}
    return found


class CellValues(dict[Cell, Any]):
    """A column's values by cell, so that a cell that repeats is parsed once. An empty cell is None."""

    def __init__(self, column: Column, convention: Convention | None) -> None:
        self._column, self._convention = column, convention
        self._is_text = column.kind is Kind.TEXT
        in_full = column.kind in (Kind.DECIMAL, Kind.AMOUNT) and column.unit is None
        self._plain_is_exact = in_full and convention is DecimalMark.POINT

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
        elif found := column.readings(cell):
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
    return Kind.DECIMAL if readings(Kind.AMOUNT, cell) or readings(Kind.PERCENT, cell) else Kind.TEXT
