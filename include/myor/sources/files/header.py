"""Finds the table in a file: the grid and the row whose cells name the wanted columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from myor.errors import InputError
from myor.rates.history import some_of
from myor.sources.files.columns import Column
from myor.sources.files.grid import MAX_COLUMNS, Cell, Grid, Line
from myor.sources.files.spelling import quoted, tidy

SEARCHED_LINES = 100

# Words that leave a header's meaning as it is. A scale such as "bps" or "million" is not among them.
HARMLESS = re.compile(
    r"\b((in )?(percent|per cent|pct|peratus)|p ?a|per annum|setahun|(in )?(rm|myr|usd|eur|gbp)"
    r"|((dd|mmm?|yy|yyyy) ?){3}|y n|yes no|optional|required|(business )?days|hari)\b"
)


@dataclass(frozen=True)
class Header:
    """`positions` gives the place of each wanted column that is there, by its name."""

    grid: Grid
    line: int
    cells: Sequence[str]
    positions: dict[str, int]
    rivals: Sequence[str]
    titles: Sequence[str]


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


def _as_header(grid: Grid, line: Line, columns: Sequence[Column], titles: Sequence[str]) -> Header:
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
    return Header(grid, line[0], cells, {name: min(fits[name])[1] for name in fits}, rivals, tuple(titles))


def _candidates(grid: Grid, columns: Sequence[Column]) -> Iterator[Header]:
    titles = [grid.caption]
    for line in islice((line for line in grid.lines() if any(line[1])), SEARCHED_LINES):
        yield _as_header(grid, line, columns, titles)
        titles.append(_joined(line[1]))


def _joined(cells: Sequence[Cell]) -> str:
    return " ".join(str(cell) for cell in cells if cell)


def _best_header(grid: Grid, columns: Sequence[Column]) -> Header | None:
    """The first row that names the most columns."""
    best = None
    try:
        for header in _candidates(grid, columns):
            if best is None or _merit(header, columns) > _merit(best, columns):
                best = header
            elif _is_complete(best, columns) and not header.positions and header.line > best.line + 3:
                break
    except InputError:
        # Under the wrong separator, quotes may not pair. Under the right one the rows will say so.
        if best is None:
            raise
    return best


def _missing(header: Header, columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if column.required and column.name not in header.positions]


def _is_complete(header: Header, columns: Sequence[Column]) -> bool:
    return len(header.positions) >= min(2, len(columns)) and not _missing(header, columns)


def _merit(header: Header, columns: Sequence[Column]) -> tuple[bool, int]:
    return _is_complete(header, columns), len(header.positions)


def find_header(name: str, grids: Sequence[Grid], columns: Sequence[Column], sheet: str | None) -> Header:
    headers = [header for grid in _chosen(name, grids, sheet) if (header := _best_header(grid, columns))]
    if not headers:
        raise InputError(f"{name} is empty. Check that it was saved.")
    complete = [header for header in headers if _is_complete(header, columns)]
    if not complete:
        nearest = max(headers, key=lambda header: (len(header.positions), header.grid.separator != " "))
        raise NoHeader(_no_header_message(name, nearest, columns), name, nearest.cells)
    if len(complete) > 1 and complete[0].grid.sheet is not None:
        sheets = some_of(quoted(header.grid.sheet) for header in complete)
        raise InputError(f"{name} has several tables that fit: {sheets}. Choose one with --sheet.")
    # Spaces are the last resort: split at them, a title such as "Rate by date" would pass for a header.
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
    absent = _missing(nearest, columns)
    if not absent or not nearest.positions:
        absent = [column for column in columns[:2] if column.name not in nearest.positions] + absent
    lacking = " or ".join(dict.fromkeys(repr(column.name) for column in absent))
    found = some_of(quoted(cell) for cell in nearest.cells if cell)
    return (
        f"{name} has no column headed {lacking}. The nearest thing to a header is "
        f"{nearest.grid.line_word} {nearest.line}: {found}. Add a header row, or rename the columns; "
        "a header may not state a scale such as bps or thousands."
    )
