"""Tables whose header names nothing, or that have none: the columns go by number or by what they hold."""

from collections.abc import Sequence
from dataclasses import replace

from myor.sources.files.cells.columns import NUMERIC, Column, Kind, readings
from myor.sources.files.cells.spelling import tidy
from myor.sources.files.grid import MAX_COLUMNS, Cell, Grid, Line
from myor.sources.files.tables.header import Header
from myor.sources.files.tables.roles import Naming


def by_number(grid: Grid, top: Sequence[Line], naming: Naming) -> Header | None:
    """The data starts at the first row with a date or a number where the user said that one is."""
    typed = {column: at for column, at in naming.numbered.items() if column.kind in {Kind.DATE, *NUMERIC}}
    for start, (_, cells) in enumerate(top):
        if any(at < len(cells) and readings(column.kind, cells[at]) for column, at in typed.items()):
            return header_over(grid, top, start, naming)
    return None


def by_content(grid: Grid, top: Sequence[Line], naming: Naming, columns: Sequence[Column]) -> Header | None:
    """A file that starts with one date and one number. Any text above might be a header that says otherwise."""
    start = next((at for at, (_, cells) in enumerate(top) if not _is_remark(cells)), None)
    if start is None or not columns:
        return None
    header, cells = _made_up(grid, top, start, naming), top[start][1]
    filled = [at for at, cell in enumerate(cells) if tidy(str(cell)) and at not in header.ignored]
    kinds = {kind_of(cells[at]): at for at in filled[:3]}
    if len(filled) != len(columns) or kinds.keys() != {Kind.DATE, Kind.DECIMAL}:
        return None
    dated, number = columns
    found = {dated.name: kinds[Kind.DATE], number.name: kinds[Kind.DECIMAL]}
    if any(found.get(role) != at for role, at in header.positions.items()):
        return None
    # Without a name, a further column that fills up lower down is noticed as one that has no header.
    names = [name if at in filled or at in header.ignored else "" for at, name in enumerate(header.cells)]
    while not names[-1]:
        names.pop()
    return replace(header, cells=names, positions=found)


def first_data(top: Sequence[Line]) -> int | None:
    """The place of the first row that holds both a date and a number."""
    for at, (_, cells) in enumerate(top):
        if {Kind.DATE, Kind.DECIMAL} <= set(map(kind_of, cells[:MAX_COLUMNS])):
            return at
    return None


def header_over(grid: Grid, top: Sequence[Line], start: int, naming: Naming) -> Header:
    """The row above the data that begins at `start`, or one of column numbers if that row is no header."""
    above = top[start - 1][1] if start else ()
    # A row with a date in it is data that has gone wrong, or a title.
    if above and not _is_remark(above) and Kind.DATE not in map(kind_of, above[:MAX_COLUMNS]):
        header = naming.header(grid, top[start - 1], top[: start - 1])
        if len(header.cells) > max(naming.numbered.values(), default=1):
            return header
    return _made_up(grid, top, start, naming)


def kind_of(cell: Cell) -> Kind:
    """DATE, DECIMAL for any number, or TEXT."""
    if readings(Kind.DATE, cell):
        return Kind.DATE
    return Kind.DECIMAL if readings(Kind.DECIMAL, cell) or readings(Kind.PERCENT, cell) else Kind.TEXT


def _made_up(grid: Grid, top: Sequence[Line], start: int, naming: Naming) -> Header:
    line, cells = top[start]
    width = max(len(cells), max(naming.numbered.values(), default=0) + 1)
    names = [f"column {at + 1}" for at in range(width)]
    return replace(naming.header(grid, (line - 1, names), top[:start]), made_up=True)


def _is_remark(cells: Sequence[Cell]) -> bool:
    return tidy(str(cells[0])).startswith(("#", "sep="))
