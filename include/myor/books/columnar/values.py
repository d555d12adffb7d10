"""From a column of cells to a column of values. A cell that is not plainly good gives NaN."""

import re
from collections.abc import Callable
from math import nan
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from myor.formatting import as_text
from myor.interest.columnar.columns import Floats, Integers
from myor.rates.exact import from_units
from myor.sources.files.cells.columns import REMEMBERED_CELLS, CellFault, CellValues, Column, Kind
from myor.sources.files.cells.units import cell_unit
from myor.sources.files.options import DecimalMark
from myor.sources.files.tables.table import Table

# Numbers that print as they are written, and that have too few digits for a float to blur a comparison.
_PLAIN = {
    Kind.AMOUNT: r"(0|[1-9][0-9]{0,12})(\.[0-9]{1,6})?",
    Kind.PERCENT: r"[1-9]?[0-9](\.[0-9]{1,12})?",
}
# A scaled number is read as a whole number of hundredths, or of 10^-8 percent. These are its most digits.
_SCALED_DIGITS = {Kind.AMOUNT: (12, 2), Kind.PERCENT: (2, 8)}
_GROUPED = r"^[1-9][0-9]{0,2}(,[0-9]{3}){1,3}(\.[0-9]{1,6})?$"


class Numbers(NamedTuple):
    values: Floats
    texts: pl.Series


class ColumnReader:
    """Parses each distinct cell once, as the table would. `as_number` takes a value, or None for an empty cell."""

    def __init__(self, table: Table, column: Column, as_number: Callable[[Any], float]) -> None:
        column = next(each for each in table.columns if each.name == column.name)  # with its unit
        self._column, self._convention = column, table.conventions.get(column.name)
        self._values, self._as_number = CellValues(column, self._convention), as_number
        self._known, self._numbers = pl.Enum([]), np.zeros(0)

    def values(self, cells: pl.Series) -> Floats:
        if len(self._numbers) > REMEMBERED_CELLS:
            self._known, self._numbers = pl.Enum([]), np.zeros(0)
        place = cells.cast(self._known, strict=False)
        if place.null_count() > cells.null_count():
            fresh = cells.filter(place.is_null()).drop_nulls().unique().to_list()
            self._known = pl.Enum([*self._known.categories, *fresh])
            self._numbers = np.append(self._numbers, list(map(self._number, fresh)))
            place = cells.cast(self._known)
        numbers: Floats = np.append(self._numbers, self._number(""))
        return numbers.take(place.to_physical().cast(pl.Int64).fill_null(-1).to_numpy())

    def numbers(self, cells: pl.Series) -> Numbers:
        """For a column of amounts or rates, in which every cell may differ."""
        texts, pattern = cells, _PLAIN[self._column.kind]
        if self._convention is DecimalMark.COMMA:
            texts = texts.str.replace_many({",": ".", ".": ","})
        texts, power = self._without_unit(texts)
        if power:
            return self._with_odd_cells(cells, *self._scaled(texts, power))
        if all_match(texts, pattern) and texts.null_count() == cells.null_count():
            return Numbers(texts.cast(pl.Float64).fill_null(self._number("")).to_numpy(), texts)
        plain = texts.str.contains(f"^{pattern}$").fill_null(False)
        if self._column.kind is Kind.AMOUNT:
            plain |= texts.str.contains(_GROUPED).fill_null(False)
            texts = texts.str.replace_all(",", "", literal=True)
        return self._with_odd_cells(
            cells, plain, texts.cast(pl.Float64, strict=False).to_numpy(writable=True), texts
        )

    def _without_unit(self, texts: pl.Series) -> tuple[pl.Series, int]:
        """The numbers, and their power. If the first cell has a unit, the cells that lack it become null."""
        written = re.sub(r"^.*[0-9]", "", next(iter(texts.drop_nulls()[:1]), ""))
        if (unit := cell_unit(written)) is None or unit.measure != self._column.kind.measure:
            return texts, self._column.unit.power if self._column.unit else 0
        numbers = pl.when(texts.str.ends_with(written)).then(texts.str.strip_suffix(written))
        return pl.select(numbers).to_series(), unit.power

    def _scaled(self, texts: pl.Series, power: int) -> tuple[pl.Series, Floats, pl.Series]:
        """Exact: a whole number under 10^14 is found again from a float, and one division rounds correctly."""
        digits, places = _SCALED_DIGITS[self._column.kind]
        most, fraction = max(digits - power, 0), rf"(\.[0-9]{{1,{places + power}}})?"
        pattern = f"[0-9]{{1,{most}}}{fraction}" if most else f"0{fraction}"
        if all_match(texts, pattern):
            plain = texts.is_not_null()
        else:
            if most > 3:
                grouped = pl.when(texts.str.contains(rf"^[1-9][0-9]{{0,2}}(,[0-9]{{3}})+{fraction}$"))
                texts = pl.select(
                    grouped.then(texts.str.replace_all(",", "", literal=True)).otherwise(texts)
                ).to_series()
            plain = texts.str.contains(f"^{pattern}$").fill_null(False)
        numbers = np.where(plain.to_numpy(), texts.cast(pl.Float64, strict=False).to_numpy(), 0)
        units = np.rint(numbers * 10.0 ** (places + power))
        shown = decimals(units.astype(np.int64), places).cast(pl.String)
        return plain, units / 10.0**places, shown.str.strip_chars_end("0").str.strip_suffix(".")

    def _with_odd_cells(
        self, cells: pl.Series, plain: pl.Series, values: Floats, texts: pl.Series
    ) -> Numbers:
        """Each different cell that is not `plain` is parsed as the table would parse it."""
        if len(rows := (~plain).arg_true()):
            found, place = distinct(cells.gather(rows))
            values[rows.to_numpy()] = np.array(list(map(self._number, found)))[place]
            texts = texts.clone().scatter(
                rows, pl.Series(list(map(self._text, found)), dtype=pl.String).gather(place)
            )
        return Numbers(values, texts)

    def _number(self, cell: str) -> float:
        try:
            return self._as_number(self._values[cell])
        except CellFault:
            return nan

    def _text(self, cell: str) -> str | None:
        try:
            return as_text(self._values[cell]) or None
        except CellFault:
            return None


def distinct(cells: pl.Series) -> tuple[list[str], Integers]:
    """The different cells, and each row's place among them."""
    cells = cells.fill_null("")
    found = cells.unique()
    return found.to_list(), cells.cast(pl.Enum(found)).to_physical().to_numpy().astype(np.int64)


def stripped(cells: pl.Series) -> pl.Series:
    """As a column of text reads."""
    return rewritten(cells, r"[!-~]([^\n]*[!-~])?", lambda cell: cell.strip() or None)


def line_starts(text: bytes) -> Integers:
    """Where each line starts, and last of all where the text ends."""
    return np.append(0, np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1)


def all_match(texts: pl.Series, pattern: str) -> bool:
    """Whether every cell that is not null matches whole. No cell, and no match, may hold a line feed."""
    return bool(texts.str.join("\n").str.contains(f"^(?:{pattern})(?:\n(?:{pattern}))*$").item())


def rewritten(texts: pl.Series, unless: str, rewrite: Callable[[str], str | None]) -> pl.Series:
    """Passes through Python the few cells that do not match the pattern `unless`."""
    if all_match(texts, unless):
        return texts
    rows = (~texts.str.contains(f"^(?:{unless})$")).arg_true()
    return texts.clone().scatter(rows, pl.Series(list(map(rewrite, texts.gather(rows))), dtype=pl.String))


def decimals(units: Integers, places: int) -> pl.Series:
    last_place = pl.Series([from_units(1, places)], dtype=pl.Decimal(38, places))
    return pl.Series(units).cast(pl.Decimal(38, 0)) * last_place
