"""Finds the table in a file: by the names in its header, or else by column numbers or by what the columns hold."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from myor.errors import InputError, some_of
from myor.sources.files.cells.columns import NUMERIC, Column, Kind, kind_of, readings
from myor.sources.files.grid import MAX_COLUMNS, Cell, Grid, Line, quoted, tidy, too_many, words_of
from myor.sources.files.tables.header import Header
from myor.sources.files.tables.layout import LABEL
from myor.sources.files.tables.refusals import ambiguous, no_header
from myor.sources.files.tables.roles import RoleMatcher

SEARCHED_ROWS = 100
SEARCHED_LINES = 10_000


def find_header(
    name: str, grids: Sequence[Grid], matcher: RoleMatcher, sheet: str | None, headerless: Sequence[Column]
) -> Header:
    """`headerless` is the date column and the number column that a file with no header is taken to hold."""
    headers, errors = [], []
    for grid in _chosen(name, grids, sheet):
        try:
            header = _best_header(grid, matcher)
            if header and (grid.separator != " " or _has_rows(header) or not header.positions):
                headers.append(header)
        except InputError as error:
            if grid.separator is None:
                raise
            errors.append(error)  # under the wrong separator, quotation marks may not pair
    complete = [
        header for header in headers if _is_complete(header, matcher) and matcher.names_a_column(header)
    ]
    if not complete:
        tops = [(header.grid, list(_top(header.grid))) for header in headers]
        placed = [_by_label(header, matcher, headerless) for header in headers]
        if not any(placed):
            placed = [by_number(*top, matcher) or by_content(*top, matcher, headerless) for top in tops]
        complete = [header for header in placed if header and _is_complete(header, matcher)]
    if not complete:
        if errors or not headers:
            raise errors[0] if errors else _nothing_found(name)
        _refuse_too_wide(
            name, max(headers, key=lambda header: (header.grid.separator != " ", len(header.cells)))
        )
        raise no_header(name, _nearest(headers, matcher), matcher.columns)
    if complete[0].grid.sheet is not None:
        complete = list(filter(_has_rows, complete)) or complete[:1]
        if len(complete) > 1:
            sheets = some_of(quoted(header.grid.sheet) for header in complete)
            raise InputError(f"{name} has several tables that fit: {sheets}. Choose one with --sheet.")
    header = max(complete, key=lambda header: (header.grid.separator != " ", len(header.positions)))
    _refuse_too_wide(name, header)
    if header.ambiguous_roles:
        raise ambiguous(name, header)
    matcher.check(name, header)
    return header


def _refuse_too_wide(name: str, header: Header) -> None:
    if len(header.cells) > MAX_COLUMNS:
        raise too_many(name, MAX_COLUMNS, "columns", "Remove some")


def _top(grid: Grid) -> Iterator[Line]:
    return islice((line for line in islice(grid.lines(), SEARCHED_LINES) if any(line[1])), SEARCHED_ROWS)


def _best_header(grid: Grid, matcher: RoleMatcher) -> Header | None:
    """The first row that names the most columns."""
    best, best_merit = None, (False, False, -1)
    above: list[Line] = []
    for line in _top(grid):
        header = matcher.header(grid, line, tuple(above))
        names_any = matcher.names_a_column(header)
        merit = (names_any, _is_complete(header, matcher), len(header.positions))
        if merit > best_merit:
            best, best_merit = header, merit
        elif not names_any and all(best_merit):
            break
        above.append(line)
    return best


def _is_complete(header: Header, matcher: RoleMatcher) -> bool:
    return not header.missing(matcher.columns)


def _has_rows(header: Header) -> bool:
    """False for an empty template, and for a title such as "Rate by date" when split at its spaces."""
    first = next(header.below(), None)
    return first is not None and (header.grid.separator != " " or len(first[1]) == len(header.cells))


def _nearest(headers: Sequence[Header], matcher: RoleMatcher) -> Header:
    """The row to show in a refusal. Where none names a column, it is the one just above the data."""
    if not any(map(matcher.names_a_column, headers)):
        for header in headers:
            top = list(_top(header.grid))
            if (at := first_data(top)) is not None:
                return header_over(header.grid, top, at, matcher)
    return max(headers, key=lambda each: (len(each.positions), each.grid.separator != " ", len(each.cells)))


def _nothing_found(name: str) -> InputError:
    return InputError(
        f"{name} is empty, at least in its first {SEARCHED_LINES:,} lines. Check that it was saved."
    )


def _chosen(name: str, grids: Sequence[Grid], sheet: str | None) -> Sequence[Grid]:
    """`sheet` is a name or a number from 1. A format without sheets ignores it."""
    names = [grid.sheet for grid in grids if grid.sheet is not None]
    if sheet is None or not names:
        return grids
    for labels in (names, map(str, range(1, len(names) + 1))):
        for label, grid in zip(labels, grids, strict=True):
            if label.strip().casefold() == sheet.strip().casefold():
                return [grid]
    raise InputError(f"{name} has no sheet {sheet!r}. Give --sheet one of: {some_of(map(quoted, names))}.")


def _by_label(header: Header, matcher: RoleMatcher, columns: Sequence[Column]) -> Header | None:
    """Under a cell such as "Title" come the labels of the rows of description, and then the dates."""
    if not (columns and header.cells and LABEL.fullmatch(words_of(header.cells[0]))):
        return None
    placed = replace(header, positions={columns[0].name: 0, **header.positions})
    return placed if 0 not in header.positions.values() and _is_complete(placed, matcher) else None


def by_number(grid: Grid, top: Sequence[Line], matcher: RoleMatcher) -> Header | None:
    """The data starts at the first row with a date or a number where the user said that one is."""
    typed = {column: at for column, at in matcher.numbered.items() if column.kind in {Kind.DATE, *NUMERIC}}
    for start, (_, cells) in enumerate(top):
        if any(at < len(cells) and readings(column.kind, cells[at]) for column, at in typed.items()):
            return header_over(grid, top, start, matcher)
    return None


def by_content(
    grid: Grid, top: Sequence[Line], matcher: RoleMatcher, columns: Sequence[Column]
) -> Header | None:
    """A file that starts with one date and one number. Any text above might be a header that says otherwise."""
    start = next((at for at, (_, cells) in enumerate(top) if not _is_remark(cells)), None)
    if start is None or not columns:
        return None
    header, cells = _generated(grid, top, start, matcher), top[start][1]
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


def header_over(grid: Grid, top: Sequence[Line], start: int, matcher: RoleMatcher) -> Header:
    """The row above the data that begins at `start`, or one of column numbers if that row is no header."""
    above = top[start - 1][1] if start else ()
    # A row with a date in it is data that has gone wrong, or a title.
    if above and not _is_remark(above) and Kind.DATE not in map(kind_of, above[:MAX_COLUMNS]):
        header = matcher.header(grid, top[start - 1], top[: start - 1])
        if len(header.cells) > max(matcher.numbered.values(), default=1):
            return header
    return _generated(grid, top, start, matcher)


def _generated(grid: Grid, top: Sequence[Line], start: int, matcher: RoleMatcher) -> Header:
    line, cells = top[start]
    width = max(len(cells), max(matcher.numbered.values(), default=0) + 1)
    names = [f"column {at + 1}" for at in range(width)]
    return replace(matcher.header(grid, (line - 1, names), top[:start]), generated=True)


def _is_remark(cells: Sequence[Cell]) -> bool:
    return tidy(str(cells[0])).startswith(("#", "sep="))
