"""The first pass over a table's rows, which counts them and gathers what settles its conventions."""

from collections.abc import Collection, Iterator
from itertools import islice, zip_longest

from myor.sources.files.cells.conventions import Evidence
from myor.sources.files.cells.spelling import tidy
from myor.sources.files.grid import Line
from myor.sources.files.tables.header import Header
from myor.sources.files.tables.limits import MAX_SHEET_ROWS, too_many

STRETCH = 500


def refuse_too_many_rows(name: str, header: Header, max_rows: int) -> None:
    """By the grid's size, which is many times quicker than weighing cells."""
    lines = header.grid.size - header.line
    if lines <= max_rows:
        return
    # A spreadsheet may have saved its empty rows as text.
    may_be_blank = header.grid.separator is not None and lines <= MAX_SHEET_ROWS
    if not may_be_blank or next(islice(header.below(), max_rows, None), None):
        raise too_many(name, max_rows, "rows" if may_be_blank else "rows, blank ones included")


def survey_rows(
    name: str, header: Header, evidence: Collection[Evidence], max_rows: int
) -> tuple[int, set[int]]:
    """Gathers the evidence. Gives the count of rows, and the places that hold cells but have no header."""
    count, unheaded = 0, set()
    # Left of the table an unnamed column is a row number, as pandas and R write it.
    first = next(at for at, cell in enumerate(header.cells) if cell)
    for stretch in stretches(header):
        count += len(stretch)
        if count > max_rows:
            raise too_many(name, max_rows, "rows")
        numbers, rows = zip(*stretch, strict=True)
        by_place = list(zip_longest(*rows, fillvalue=""))
        for each in evidence:
            if (at := header.positions[each.column.name]) < len(by_place):
                each.weigh(numbers, by_place[at])
        # Past the header's end, a cell of delimited text is a fault of its row instead.
        last = len(header.cells) if header.grid.separator else len(by_place)
        for at, cells in enumerate(by_place[first:last], first):
            if not any(header.cells[at : at + 1]) and any(tidy(str(cell)) for cell in cells):
                unheaded.add(at)
    return count, unheaded


def stretches(header: Header) -> Iterator[list[Line]]:
    lines = header.below()
    while stretch := list(islice(lines, STRETCH)):
        yield stretch
