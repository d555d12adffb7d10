"""Gives each cell of a header its role: by the user's flags, or else by the role's usual names."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from myor.errors import InputError, UsageError, some_of
from myor.sources.files.cells.columns import Column, Kind, readings
from myor.sources.files.cells.units import without_units
from myor.sources.files.grid import MAX_COLUMNS, Grid, Line, quoted, tidy, words_of
from myor.sources.files.options import ReadingOptions, TableRead
from myor.sources.files.tables.header import HARMLESS, Header

LONGEST_HEADER = 300
# A header that states a scale fits worse than any that does not.
SCALED_RANK = 1000
# Roles that two files of one command can both have.
SHARED_ROLES = ("date", "rate", "code")


class Match(NamedTuple):
    """A lower rank is a better fit."""

    rank: int
    role: str


class RoleMatcher:
    """The wanted columns, with what the user has said of them."""

    def __init__(self, columns: Sequence[Column], options: ReadingOptions) -> None:
        self.columns, self._options = columns, options
        by_key = {_key(column.name): column for column in columns}
        self._stated = [
            (by_key[_key(role)], header) for role, header in options.named() if _key(role) in by_key
        ]
        if options.tables_read is None:
            _refuse_unknown_roles(options, [column.name for column in columns])
        self._ranks = [_ranks(column) for column in columns]
        self._fits: dict[str, Match | None] = {}

    @property
    def numbered(self) -> dict[Column, int]:
        """The places of the columns that the user gave by number."""
        return {column: at for column, header in self._stated if (at := _numbered(header)) is not None}

    def header(self, grid: Grid, line: Line, above: Sequence[Line]) -> Header:
        """Of several files, one that is complete without a shared role's number is not spoilt by it."""
        shared = {column: at for column, at in self.numbered.items() if column.name in SHARED_ROLES}
        if self._options.tables_read is None or not shared:
            return self._header(grid, line, above, self._stated)
        by_text = [each for each in self._stated if each[0] not in shared or _numbered(each[1]) is None]
        own = self._header(grid, line, above, by_text)
        spoiling = {
            column
            for column, at in shared.items()
            if at in own.positions.values()
            or (column.name not in own.positions and column.kind is not Kind.DATE)
        }
        if own.missing(self.columns) or own.ambiguous_roles:
            spoiling.clear()
        stated = [each for each in self._stated if each in by_text or each[0] not in spoiling]
        return self._header(grid, line, above, stated)

    def _header(
        self, grid: Grid, line: Line, above: Sequence[Line], stated: Sequence[tuple[Column, str]]
    ) -> Header:
        cells = [_spaced(str(cell)) for cell in line[1][: MAX_COLUMNS + 1]]
        while cells and not cells[-1]:
            cells.pop()
        # A column that has no header of its own can be ignored by its number.
        padded = [*cells, *[""] * MAX_COLUMNS] if self._options.ignore_columns else cells
        ignored = {at for header in self._options.ignore_columns for at in _places(header, padded)}
        places: dict[str, list[int]] = {}
        named: set[str] = set()
        # A header's text is believed before a number, which may be meant for another of the files.
        for column, header in sorted(stated, key=lambda each: _numbered(each[1]) is not None):
            if column.name not in named and (found := _places(header, cells)):
                role = self._kept_role(column, cells[found[0]])
                named |= {column.name, role}
                places.setdefault(role, found)
        taken = ignored.union(*places.values())
        fits = [(fit, at) for at, cell in enumerate(cells) if at not in taken and (fit := self._fit(cell))]
        best: dict[str, int] = {}
        for fit, at in sorted(fits):
            if fit.role not in named and best.setdefault(fit.role, fit.rank) == fit.rank:
                places.setdefault(fit.role, []).append(at)
        positions = {role: found[0] for role, found in places.items()}
        ambiguous_roles = {role: found for role, found in places.items() if len(found) > 1}
        return Header(
            grid,
            line[0],
            cells,
            positions,
            ambiguous_roles,
            len(line[1]),
            above,
            frozenset(named),
            frozenset(ignored),
        )

    def names_a_column(self, header: Header) -> bool:
        """Whether a row's own text names a column. Any row that is wide enough fits a number."""
        if len(header.cells) > 1 and readings(Kind.DATE, header.cells[1]):
            return False  # a title such as "Publication date, 10 July 2025"
        return any(self._fit(cell) for cell in header.cells) or any(
            _numbered(text) is None and _places(text, header.cells) for _, text in self._stated
        )

    def check(self, name: str, header: Header) -> None:
        """Refuses a flag that this header contradicts, or that fits none of the files."""
        for at in (header.positions[role] for role in header.named if role in header.positions):
            cell = header.cells[at]
            if at in header.ignored or list(header.positions.values()).count(at) > 1:
                raise UsageError(f"The flags give {quoted(cell)} in {name} two meanings. Drop one of them.")
        table = TableRead(name, [column.name for column in self.columns], header.cells)
        if self._options.tables_read is None:
            _refuse_unused(self._options, [table])
        else:
            self._options.tables_read.append(table)

    def _kept_role(self, picked_for: Column, cell: str) -> str:
        alike = (each for each in self.columns if each.keeps and each.kind is picked_for.kind)
        return next(
            (each.name for each in alike if re.search(each.keeps or "", words_of(cell))), picked_for.name
        )

    def _fit(self, cell: str) -> Match | None:
        if cell not in self._fits:
            self._fits[cell] = next(self._all_fits(words_of(cell[:LONGEST_HEADER])), None)
        return self._fits[cell]

    def _all_fits(self, words: str) -> Iterator[Match]:
        for worse, (column, ranks) in product((0, SCALED_RANK), zip(self.columns, self._ranks, strict=True)):
            if not words or (worse and not column.kind.measure):
                continue
            own = without_units(words, column.kind.measure) if worse else words
            texts = {own, " ".join(HARMLESS.sub("", own).split())}
            if found := [ranks[key] for text in texts if (key := text.replace(" ", "")) in ranks]:
                yield Match(worse + min(found), column.name)
            for rank, pattern in enumerate((column.pattern, column.loose_pattern), len(column.synonyms) + 1):
                if pattern and any(re.fullmatch(pattern, text) for text in texts):
                    yield Match(worse + rank, column.name)


@contextmanager
def across_files(options: ReadingOptions) -> Iterator[ReadingOptions]:
    """Options for a command that reads several tables: a named column need only be in one of them."""
    tables: list[TableRead] = []
    yield replace(options, tables_read=tables)
    _refuse_unused(options, tables)


def listed(cells: Sequence[str]) -> str:
    return some_of((quoted(cell) for cell in cells if cell), most=30)


def _refuse_unused(options: ReadingOptions, tables: Sequence[TableRead]) -> None:
    if not tables and (options.columns or options.ignore_columns):
        raise UsageError("--column and --ignore-column describe a file, and none is read. Drop them.")
    _refuse_unknown_roles(options, [role for table in tables for role in table.roles])
    for role, header in options.named():
        having = [table for table in tables if _key(role) in map(_key, table.roles)]
        _refuse_absent(f"--column {role}", header, having)
    for header in options.ignore_columns:
        if _numbered(header) is None:
            _refuse_absent("--ignore-column", header, tables)


def _refuse_unknown_roles(options: ReadingOptions, roles: Sequence[str]) -> None:
    for role in options.columns:
        if _key(role) not in map(_key, roles):
            choices = ", ".join(dict.fromkeys(each.replace(" ", "_") for each in roles))
            raise UsageError(f"--column has no role {role!r} here. Choose from: {choices}.")


def _refuse_absent(flag: str, header: str, tables: Sequence[TableRead]) -> None:
    if not any(_places(header, table.cells) for table in tables):
        found = " ".join(f"The columns of {table.name} are {listed(table.cells)}." for table in tables)
        raise InputError(f"There is no column {header!r} for {flag}. {found} Give one, or its number from 1.")


def _places(header: str, cells: Sequence[str]) -> list[int]:
    """Where the user's header stands: by number, as typed, or else in any case and punctuation."""
    if (at := _numbered(header)) is not None:
        return [at] if at < len(cells) else []
    if exact := [at for at, cell in enumerate(cells) if cell == _spaced(header)]:
        return exact
    key = _key(header)
    return [at for at, cell in enumerate(cells) if key and cell and _key(cell) == key]


def _numbered(header: str) -> int | None:
    found = re.fullmatch(r"(?:column )?([1-9][0-9]{0,2}|1000)", header.strip())
    return int(found[1]) - 1 if found else None


def _ranks(column: Column) -> dict[str, int]:
    names = column.synonyms if column.name in column.synonyms else (column.name, *column.synonyms)
    return {_key(name): rank for rank, name in reversed(list(enumerate(names)))}


def _spaced(text: str) -> str:
    return " ".join(tidy(text).split())


def _key(text: str) -> str:
    return words_of(text).replace(" ", "")
