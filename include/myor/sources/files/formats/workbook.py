"""XLSX workbooks, with each number as the 15 digits that a spreadsheet shows."""

import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache, partial
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.utils import column_index_from_string

from myor.errors import InputError
from myor.sources.files.cells.units import cell_unit
from myor.sources.files.grid import (
    MAX_COLUMNS,
    MAX_SHEET_ROWS,
    MEGABYTE,
    ROOM_FOR_TITLES,
    Cell,
    DateCell,
    Grid,
    InputFile,
    Line,
    Number,
    Unreadable,
    too_many,
)

UNCALCULATED = Unreadable("is a formula with no saved result; open the workbook and save it again")
MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
LITERALS_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*\]')

MAX_UNPACKED_BYTES = 256 * MEGABYTE
MAX_CELLS = 10_000_000

ROOT = re.compile(rb"<(?P<prefix>\w+:|)(?P<part>worksheet|sst)[\s>]")
AS_CSV = "Save the sheet as CSV"


def workbook_grids(file: InputFile, max_rows: int, with_hidden: bool) -> list[Grid]:
    content = file.read()
    with _damage_explained(file):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(
                    f"{file.name} is an archive but not an XLSX workbook. Save it as XLSX or CSV."
                )
            rows = _rows_by_sheet(file, archive, max_rows)
            # Programs that write formulas without working them out ask for this, and store 0.
            zeros_may_be_formulas = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    sheets: list[Any] = values.worksheets
    return [
        Grid(
            _Sheet(file, content, sheet, zeros_may_be_formulas).lines,
            "row",
            sheet.title,
            size=rows.get(sheet._worksheet_path, 0),
        )
        for sheet in sheets
        if with_hidden or sheet.sheet_state == "visible"
    ]


@contextmanager
def _damage_explained(file: InputFile) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part happens to raise
        raise InputError(f"{file.name} is a damaged workbook ({error}). Save it again.") from None


class _Sheet:
    """Parses rows as they are first asked for and keeps them, because parsing is the slow part."""

    def __init__(self, file: InputFile, content: bytes, sheet: Any, zeros_may_be_formulas: bool) -> None:
        self._file, self._content, self._sheet = file, content, sheet
        self._zeros_may_be_formulas = zeros_may_be_formulas
        self._kept: list[Line] = []
        self._unread = self._parse()
        self._number = cache(partial(_number, epoch=sheet.parent.epoch.date()))

    def lines(self) -> Iterator[Line]:
        at = 0
        while at < len(self._kept) or self._read_more():
            yield self._kept[at]
            at += 1

    def _read_more(self) -> bool:
        with _damage_explained(self._file):
            more = list(islice(self._unread, 200))
        self._kept += more
        return bool(more)

    def _parse(self) -> Iterator[Line]:
        formulas, count, merges = self._formula_rows(), 0, _merges_downward(self._sheet)
        spanning: dict[int, tuple[int, Cell]] = {}
        for number, whole in _numbered_rows(self._sheet):
            count += len(whole)
            if count > MAX_CELLS:
                raise _too_many_cells(self._file)
            if number > MAX_SHEET_ROWS:
                raise too_many(self._file.name, MAX_SHEET_ROWS, "rows in a sheet", "Save it as CSV")
            row = whole[: MAX_COLUMNS + 1]
            cells = ["" if cell is EMPTY_CELL else self._cell(cell) for cell in row]
            if unsure := [
                at
                for at, cell in enumerate(row)
                if cell is not EMPTY_CELL and self._may_be_uncalculated(cell)
            ]:
                written = next(written for at, written in formulas if at == number)
                for at in unsure:
                    if written[at].data_type == "f":
                        cells[at] = UNCALCULATED
            for at, (last_row, cell) in list(spanning.items()):
                cells += [""] * (at + 1 - len(cells))
                cells[at] = cell
                if last_row == number:
                    del spanning[at]
            spanning |= {at: (last, cells[at]) for at, last in merges.get(number, ()) if at < len(cells)}
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                yield number, cells

    def _formula_rows(self) -> Iterator[tuple[int, Any]]:
        workbook = openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, keep_links=False)
        yield from _numbered_rows(workbook[self._sheet.title])

    def _may_be_uncalculated(self, cell: Any) -> bool:
        if cell.data_type != "n":
            return False
        return cell.value is None or (self._zeros_may_be_formulas and cell.value == 0)

    def _cell(self, cell: Any) -> Cell:
        value = cell.value
        if value is None:
            return ""
        if isinstance(value, datetime):
            # A date reached by arithmetic can fall a moment short of midnight.
            return DateCell((value + timedelta(milliseconds=500)).date())
        if isinstance(value, int | float) and not isinstance(value, bool):
            return self._number(value, cell.number_format)
        return str(value)


def _numbered_rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs declare a size that leaves rows out
    return enumerate(sheet.iter_rows(), 1)


def _merges_downward(sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """By first row, the place and last row of each cell that is merged over several rows."""
    ranges, tail = set(), b""
    # openpyxl shows merges only when it holds the whole workbook in memory.
    with sheet._get_source() as xml:
        while block := xml.read(MEGABYTE):
            ranges.update(MERGED_RANGE.findall(tail + block))
            tail = block[-100:]
    merges: dict[int, list[tuple[int, int]]] = {}
    for letters, first, last in ranges:
        if int(last) > int(first):
            merges.setdefault(int(first), []).append(
                (column_index_from_string(letters.decode()) - 1, int(last))
            )
    return merges


def _number(value: float, number_format: str, epoch: date) -> Number:
    """A format that ends in commas shows thousands or millions of a number that the cell holds in full."""
    codes = LITERALS_IN_FORMAT.sub("", number_format.partition(";")[0])
    commas = len(found[1]) if (found := re.search(r"[0#](,{1,3})(?![0#,?])", codes)) else 0
    written = number_format.partition(";")[0].replace("\\", "").replace('"', "").rpartition("0")[2]
    unit, power = ("%", 2) if "%" in codes else (("", "k", "m", "bn")[commas], -3 * commas)
    if not unit and (stated := cell_unit(written.strip())) and stated.power:
        unit = stated.text
    shown = Decimal(value) if isinstance(value, int) else Decimal(f"{value:.15g}")
    return Number(Decimal(f"{shown:f}E{power}"), unit, epoch)


def _too_many_cells(file: InputFile) -> InputError:
    return too_many(file.name, MAX_CELLS, "cells in a sheet, empty ones included", AS_CSV)


def _rows_by_sheet(file: InputFile, archive: zipfile.ZipFile, max_rows: int) -> dict[str, int]:
    """How many rows with cells each sheet has, by its path. A workbook past a limit is refused.

    They are counted in the unpacked bytes, which is a hundred times quicker than parsing.
    """
    # zipfile never unpacks more than a member declares.
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{file.name} unpacks to more than {MAX_UNPACKED_BYTES // MEGABYTE} MB, the limit for a "
            f"workbook. {AS_CSV}."
        )
    counts = {path: _count(file, archive, path) for path in archive.namelist() if path.endswith(".xml")}
    rows = {path: count["filled rows"] for path, count in counts.items() if count["filled rows"]}
    # A long sheet may stand beside the short one that is wanted.
    if min(rows.values(), default=0) > max_rows + ROOM_FOR_TITLES:
        raise too_many(file.name, max_rows, "rows")
    return rows


def _count(file: InputFile, archive: zipfile.ZipFile, path: str) -> Counter[str]:
    """A tag that is cut between two blocks is missed, which matters little beside the limits."""
    count = Counter[str]()
    with archive.open(path) as xml:
        block = xml.read(MEGABYTE)
        if not (root := ROOT.search(block, 0, 4096)):
            return count
        cell = b"<" + root["prefix"] + (b"si" if root["part"] == b"sst" else b"c")
        row = root["prefix"] + b"row"
        while block:
            count["cells"] += sum(block.count(cell + after) for after in (b" ", b">", b"/"))
            count["rows"] += block.count(b"<" + row)
            count["filled rows"] += block.count(b"</" + row)
            if count["cells"] > MAX_CELLS:
                raise _too_many_cells(file)
            if count["rows"] > MAX_SHEET_ROWS + ROOM_FOR_TITLES:
                raise too_many(file.name, MAX_SHEET_ROWS, "rows in a sheet", AS_CSV)
            block = xml.read(MEGABYTE)
    return count
