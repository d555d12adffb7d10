"""The one reader of tables: CSV, TSV, pasted text, XLSX, JSON and HTML.

    table = read_table(path, [Column("id", Kind.TEXT), Column("start", Kind.DATE, required=True)], options)
    for line, (loan_id, start), faults in table.rows():
        ...

`read_table` finds the header and passes over the file once, to settle each column's date order and decimal
mark. Whatever spoils the whole file is raised there as an InputError. `rows` then streams typed values in
the order of the columns asked for, with None for an empty cell or an absent column. A bad cell is None
too, and adds a phrase to the row's `faults`, so that a caller can gather every bad line for `refuse`.

The source is a path, a pipe, `-`, or `InputFile(name, content)` for bytes already read. Delimited text in
a regular file is never held in memory. `unrecognised` lists the headers that no column matched and the user
did not ignore. `others` refuses those of them that could change what the rows mean.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from myor.errors import InputError
from myor.sources.files.cells.columns import NUMERIC, CellFault, CellValues, Column, Convention, Kind
from myor.sources.files.cells.conventions import ConventionVotes, choose_convention
from myor.sources.files.formats.detect import grids_of
from myor.sources.files.formats.text import GUESSED_CODE_PAGE
from myor.sources.files.grid import MAX_FILE_BYTES, Cell, Line, Source, input_file
from myor.sources.files.options import DEFAULT_OPTIONS, DateOrder, DecimalMark, ReadingOptions
from myor.sources.files.tables.header import Header
from myor.sources.files.tables.layout import with_descriptions, with_joined_dates
from myor.sources.files.tables.meaning import OtherColumns, refuse_other_columns, unit_elsewhere, with_units
from myor.sources.files.tables.roles import RoleMatcher
from myor.sources.files.tables.rows import (
    NoteKind,
    chunks,
    misalignment,
    note_kind,
    readable_kinds,
    refuse_too_many_rows,
    scan_rows,
)
from myor.sources.files.tables.search import find_header

MAX_ROWS = 10_000_000
MAX_LISTED_FAULTS = 200
MAX_NOTE_LINES = 100


class Row(NamedTuple):
    line: int
    values: tuple[Any, ...]
    faults: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """`row_count` includes any notes below the table, so it suits a progress bar."""

    name: str
    columns: Sequence[Column]
    header: Header
    unrecognised: tuple[str, ...]
    row_count: int
    conventions: Mapping[str, Convention]
    warn: Callable[[str], None]

    def has(self, column_name: str) -> bool:
        return column_name in self.header.positions

    def where(self, line: int) -> str:
        """Such as "line 7", or "row 7" in a workbook."""
        return f"{self.header.grid.line_word} {line}"

    def rows(self) -> Iterator[Row]:
        """Every row of data, in the file's order. It may be called again."""
        values = [CellValues(column, self.conventions.get(column.name)) for column in self.columns]
        maybe_notes: list[Row] = []
        for chunk in chunks(self.header):
            if not maybe_notes and (clean := self._clean_rows(chunk, values)):
                yield from clean
                continue
            for line, cells in chunk:
                row = self._row(line, cells, values)
                dated = any(isinstance(value, date) for value in row.values)
                found = note_kind(cells, self.header, self.columns) if row.faults or not dated else None
                if found and (doubt := unit_elsewhere(map(str, cells[:1]), self.header, self.columns)):
                    self.warn(f"{self.name}: {doubt}")
                if found is NoteKind.IF_LAST and len(maybe_notes) < MAX_NOTE_LINES:
                    maybe_notes.append(row)
                elif found is not NoteKind.CERTAIN:
                    yield from maybe_notes
                    maybe_notes.clear()
                    yield row
        if maybe_notes:
            self.warn(f"{self.name}: the text from {self.where(maybe_notes[0].line)} on is taken as a note.")

    def refuse(self, faults: Iterable[tuple[int, str]]) -> None:
        """Raises one error that lists each (line, fault), if there are any."""
        remaining = iter(faults)
        listed = [f"  {self.where(line)}: {fault}" for line, fault in islice(remaining, MAX_LISTED_FAULTS)]
        if more := sum(1 for _ in remaining):
            listed.append(f"  and {more:,} more")
        if listed:
            raise InputError(
                "\n".join([f"{self.name} cannot be used. Correct these and try again:", *listed])
            )

    def _clean_rows(self, chunk: Sequence[Line], values: Sequence[CellValues]) -> Iterator[Row] | None:
        """The quick way, a column at a time. None if any row needs a closer look."""
        numbers, rows = zip(*chunk, strict=True)
        if set(map(len, rows)) != {len(self.header.cells)}:
            return None
        by_place = list(zip(*rows, strict=True))
        try:
            read = [
                [None] * len(rows) if at is None else list(map(each.__getitem__, by_place[at]))
                for at, each in zip(self._places, values, strict=True)
            ]
        except CellFault:
            return None
        if not any(isinstance(column[0], date) and all(column) for column in read):
            return None
        return map(Row, numbers, zip(*read, strict=True))

    def _row(self, line: int, cells: Sequence[Cell], values: Sequence[CellValues]) -> Row:
        read, faults = [], []
        for at, each in zip(self._places, values, strict=True):
            try:
                read.append(each[cells[at] if at is not None and at < len(cells) else ""])
            except CellFault as fault:
                read.append(None)
                faults.append(str(fault))
        if len(cells) != len(self.header.cells) and (
            misfit := misalignment(cells, self.header, self.columns)
        ):
            faults = [misfit]
        return Row(line, tuple(read), tuple(faults))

    @cached_property
    def _places(self) -> list[int | None]:
        return [self.header.positions.get(column.name) for column in self.columns]


def read_table(
    source: Source,
    columns: Sequence[Column],
    options: ReadingOptions = DEFAULT_OPTIONS,
    *,
    max_rows: int = MAX_ROWS,
    max_bytes: int = MAX_FILE_BYTES,
    headerless: Sequence[Column] = (),
    others: OtherColumns | None = None,
    scan: Callable[[str, Header, Collection[ConventionVotes], int], tuple[int, set[int]]] = scan_rows,
    usual_date_order: Callable[[Sequence[str]], DateOrder | None] = lambda header_cells: None,
) -> Table:
    """`usual_date_order` may know a publisher by its header. It counts only if no date settles it.

    `headerless` is the date column and the number column that a file with no header is taken to hold.
    """
    matcher = RoleMatcher(columns, options)
    file = input_file(source, max_bytes)
    grids, guessed_encoding = grids_of(file, options, max_rows)
    header = find_header(file.name, grids, matcher, options.sheet, headerless)
    _refuse_data_above(file.name, header, columns)
    refuse_too_many_rows(file.name, header, max_rows)
    header = with_descriptions(file.name, with_joined_dates(header, columns), columns, options.warn)
    columns = with_units(file.name, header, columns, options.spread_unit)
    if others:
        refuse_other_columns(file.name, header, columns, others)
        if doubt := unit_elsewhere(header.titles, header, columns):
            raise InputError(f"{file.name}: {doubt}")
    present = [column for column in columns if column.name in header.positions]
    typed = [column for column in present if column.kind is Kind.DATE or column.kind in NUMERIC]
    votes = [ConventionVotes(column, header.grid.line_word) for column in typed]
    row_count, unheaded = scan(file.name, header, votes, max_rows)
    conventions: dict[str, Convention] = {}
    for each in votes:
        name = each.column.name
        if each.of_dates:
            usual = header.stated_date_order(name) or usual_date_order(header.cells)
            conventions[name] = options.date_order or choose_convention(file.name, each, votes, usual)
        else:
            conventions[name] = options.decimal or choose_convention(
                file.name, each, votes, _usual_mark(header, each)
            )
        if len(each.small) > each.sampled / 2:
            options.warn(_fractions_warning(file.name, each))
    if guessed_encoding and any(column.kind is Kind.TEXT for column in present):
        options.warn(
            f"{file.name} is not UTF-8, and is read as {GUESSED_CODE_PAGE}. "
            "If its names come out wrong, give its code page with --encoding."
        )
    unheaded -= {*header.ignored, *header.positions.values()}
    if header.generated and unheaded and not header.named:
        raise InputError(
            f"{file.name} has no header, and more than two columns. Add a header row, or give the columns "
            f"by their numbers from 1: {' '.join(f'--column {role}=NUMBER' for role in header.positions)}"
        )
    unrecognised = list(header.unmatched().values())
    unrecognised += [f"column {at + 1}, which has no header" for at in sorted(unheaded)]
    return Table(file.name, columns, header, tuple(unrecognised), row_count, conventions, options.warn)


def _fractions_warning(name: str, votes: ConventionVotes) -> str:
    fraction, percent = (
        ("add --spread-unit fraction", "--spread-unit percent")
        if votes.column.is_spread
        else ("write (fraction) in the header", "(%) in the header")
    )
    return (
        f"{name}: {votes.small[0]} and most others look like fractions, but are read as percent. "
        f"If 0.025 means 2.5%, {fraction}. Otherwise {percent} ends this warning."
    )


def _usual_mark(header: Header, votes: ConventionVotes) -> DecimalMark | None:
    """Where commas part the cells, and in JSON, 100.013 is a decimal. 100,013 still proves nothing."""
    points_are_usual = header.grid.separator == "," or header.grid.line_word == "record"
    return DecimalMark.POINT if points_are_usual and not votes.comma_is_ambiguous else None


def _refuse_data_above(name: str, header: Header, columns: Sequence[Column]) -> None:
    """Sorting a sheet can put its header among the rows, and those above must not pass for titles."""
    for line, cells in header.above:
        kinds = readable_kinds(cells, header, columns)
        if Kind.DATE in kinds and kinds & NUMERIC:
            word = header.grid.line_word
            raise InputError(
                f"{name} has data on {word} {line}, above its header on {word} {header.line}. "
                "Move the header to the top."
            )
