"""Finds the table in a file: the grid and the row whose cells name the wanted columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from myor.errors import InputError
from myor.rates.history import some_of
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.cells.spelling import quoted, tidy
from myor.sources.files.grid import MAX_COLUMNS, Grid, Line
from myor.sources.files.options import DateOrder

SEARCHED_LINES = 100

# Words that leave a header's meaning as it is. A scale such as "bps" or "million" is not among them.
HARMLESS = re.compile(
    r"\b((in )?(percent|per cent|pct|peratus)|p ?a|per annum|setahun|(in )?(rm|myr|usd|eur|gbp)"
    r"|((dd|mmm?|yyyy|yy) ?){3}|y n|yes no|optional|required|(business )?days|hari)\b"
)


@dataclass(frozen=True)
class Header:
    """`positions` gives the place of each wanted column that is there, by its name.

    `cells` leaves out empty cells at the end, and `written_width` counts them.
    """

    grid: Grid
    line: int
    cells: Sequence[str]
    positions: dict[str, int]
    rivals: Sequence[str]
    written_width: int
    above: Sequence[Line]

    @property
    def titles(self) -> list[str]:
        return [self.grid.caption, *(" ".join(map(str, cells)) for _, cells in self.above)]

    def stated_date_order(self, name: str) -> DateOrder | None:
        """The order that a header such as "Date (mm/dd/yyyy)" spells out."""
        words = words_of(self.cells[self.positions[name]])
        return DateOrder.DMY if "dd mm yy" in words else DateOrder.MDY if "mm dd yy" in words else None

    def below(self) -> Iterator[Line]:
        own = self.line
        return (line for line in self.grid.lines() if line[0] > own and any(line[1]))


class NoHeader(InputError):
    """No row names the required columns. `nearest` is the row that came closest."""

    def __init__(self, message: str, file_name: str, nearest: Sequence[str]) -> None:
        super().__init__(message)
        self.file_name, self.nearest = file_name, nearest


def words_of(text: str) -> str:
    """As lower-case words: "Rate_Decimals" and "rateDecimals" both give "rate decimals"."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(text)).casefold()))


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    return words_of(text).replace(" ", "")


def _rank(column: Column, words: str, keys: Sequence[str]) -> int | None:
    """How well a header fits. Lower is better."""
    names = column.synonyms if column.name in column.synonyms else (column.name, *column.synonyms)
    for rank, name in enumerate(names):
        if _key(name) in keys:
            return rank
    return len(names) if column.pattern and re.fullmatch(column.pattern, words) else None


def _as_header(grid: Grid, line: Line, columns: Sequence[Column], above: Sequence[Line]) -> Header:
    cells = [" ".join(tidy(str(cell)).split()) for cell in line[1][: MAX_COLUMNS + 1]]
    while cells and not cells[-1]:
        cells.pop()
    fits: dict[str, list[tuple[int, int]]] = {}
    for at, cell in enumerate(cells):
        words = words_of(cell[:300])
        keys = [words.replace(" ", ""), HARMLESS.sub("", words).replace(" ", "")]
        for column in columns:
            if words and (rank := _rank(column, words, keys)) is not None:
                fits.setdefault(column.name, []).append((rank, at))
                break
    rivals = []
    for name, places in fits.items():
        best = [f"{quoted(cells[at])} (column {at + 1})" for rank, at in places if rank == min(places)[0]]
        if len(best) > 1:
            rivals.append(f"{' and '.join(best)} could each be the {name}")
    positions = {name: min(places)[1] for name, places in fits.items()}
    return Header(grid, line[0], cells, positions, rivals, len(line[1]), above)


def _best_header(grid: Grid, columns: Sequence[Column]) -> Header | None:
    """The first row that names the most columns."""
    best = None
    above: list[Line] = []
    for line in islice((line for line in grid.lines() if any(line[1])), SEARCHED_LINES):
        header = _as_header(grid, line, columns, tuple(above))
        if best is None or _merit(header, columns) > _merit(best, columns):
            best = header
        elif not header.positions and not _missing(best, columns):
            break
        above.append(line)
    return best


def _missing(header: Header, columns: Sequence[Column]) -> list[str]:
    """A header also needs one date and one other column, or "Benchmark,MYOR" above it would pass."""
    missing = [column.name for column in columns if column.required and column.name not in header.positions]
    dates = [column.name for column in columns if column.kind is Kind.DATE]
    for names in (dates, [column.name for column in columns if column.name not in dates]):
        if names and not any(name in header.positions or name in missing for name in names):
            missing.append(names[0])
    return missing


def _merit(header: Header, columns: Sequence[Column]) -> tuple[bool, int]:
    return not _missing(header, columns), len(header.positions)


def _heads_rows(header: Header) -> bool:
    """False for an empty template, and for a title such as "Rate by date" when split at its spaces."""
    first = next(header.below(), None)
    return first is not None and (header.grid.separator != " " or len(first[1]) == len(header.cells))


def find_header(name: str, grids: Sequence[Grid], columns: Sequence[Column], sheet: str | None) -> Header:
    headers, errors = [], []
    for grid in _chosen(name, grids, sheet):
        try:
            header = _best_header(grid, columns)
            if header and (grid.separator != " " or _heads_rows(header)):
                headers.append(header)
        except InputError as error:
            if grid.separator is None:
                raise
            errors.append(error)  # under the wrong separator, quotation marks may not pair
    complete = [header for header in headers if not _missing(header, columns)]
    if not complete:
        if errors or not headers:
            raise errors[0] if errors else InputError(f"{name} is empty. Check that it was saved.")
        nearest = max(headers, key=lambda header: (len(header.positions), len(header.cells)))
        raise NoHeader(_no_header_message(name, nearest, columns), name, nearest.cells)
    if complete[0].grid.sheet is not None:
        complete = list(filter(_heads_rows, complete)) or complete[:1]
        if len(complete) > 1:
            sheets = some_of(quoted(header.grid.sheet) for header in complete)
            raise InputError(f"{name} has several tables that fit: {sheets}. Choose one with --sheet.")
    header = max(complete, key=lambda header: (header.grid.separator != " ", len(header.positions)))
    if len(header.cells) > MAX_COLUMNS:
        raise InputError(f"{name} has more than {MAX_COLUMNS:,} columns, which is the limit. Remove some.")
    if header.rivals:
        raise InputError(f"{name} is ambiguous: {'; '.join(header.rivals)}. Remove or rename one.")
    return header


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


def _no_header_message(name: str, nearest: Header, columns: Sequence[Column]) -> str:
    lacking = " or ".join(map(repr, _missing(nearest, columns)))
    found = some_of(quoted(cell) for cell in nearest.cells if cell)
    return (
        f"{name} has no column headed {lacking}. The nearest thing to a header is "
        f"{nearest.grid.line_word} {nearest.line}: {found}. Add a header row, or rename the columns; "
        "a header may not state a scale such as bps or thousands."
    )
