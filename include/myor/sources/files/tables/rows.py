"""The rows below a header: the first pass over them, and the rows that are notes or are out of line."""

import re
from collections.abc import Collection, Iterator, Sequence
from enum import Enum, auto
from itertools import islice, zip_longest

from myor.sources.files.cells.columns import NUMERIC, Column, Kind, readings
from myor.sources.files.cells.conventions import ConventionVotes
from myor.sources.files.grid import MAX_SHEET_ROWS, Cell, Line, quoted, tidy, too_many, words_of
from myor.sources.files.tables.header import HARMLESS, Header

CHUNK_ROWS = 500

TOTAL = re.compile(r"(grand |sub ?)?totals?|sum|jumlah( besar)?|average|purata|mean|min|max|count")
LABEL = re.compile(
    r"[#*©†]|//|\[\w\]|\(\d+ rows?\b|(sources?|sumber|notes?|nota|catatan|disclaimer|copyright|generated"
    r"|exported|printed|(last )?updated) ?:",
    re.IGNORECASE,
)

SPLIT_AT_THOUSANDS = re.compile(r"\D*\d{1,3},\d{3}(\.\d+)?")
SPLIT_AT_DECIMALS = re.compile(r"-?\d+,\d+%?")


def refuse_too_many_rows(name: str, header: Header, max_rows: int) -> None:
    """By the grid's size, which is many times quicker than reading its cells."""
    lines = header.grid.size - header.line
    if lines <= max_rows:
        return
    # A spreadsheet may have saved its empty rows as text.
    may_be_blank = header.grid.separator is not None and lines <= MAX_SHEET_ROWS
    if not may_be_blank or next(islice(header.below(), max_rows, None), None):
        raise too_many(name, max_rows, "rows" if may_be_blank else "rows, blank ones included")


def scan_rows(
    name: str, header: Header, votes: Collection[ConventionVotes], max_rows: int
) -> tuple[int, set[int]]:
    """Counts the votes. Gives the count of rows, and the places that hold cells but have no header."""
    count, unheaded = 0, set()
    # Left of the table an unnamed column is a row number, as pandas and R write it.
    first = next(at for at, cell in enumerate(header.cells) if cell)
    for chunk in chunks(header):
        count += len(chunk)
        if count > max_rows:
            raise too_many(name, max_rows, "rows")
        numbers, rows = zip(*chunk, strict=True)
        by_place = list(zip_longest(*rows, fillvalue=""))
        for each in votes:
            if (at := header.positions[each.column.name]) < len(by_place):
                each.count(numbers, by_place[at])
        # Past the header's end, a cell of delimited text is a fault of its row instead.
        last = len(header.cells) if header.grid.separator else len(by_place)
        for at, cells in enumerate(by_place[first:last], first):
            if not any(header.cells[at : at + 1]) and any(tidy(str(cell)) for cell in cells):
                unheaded.add(at)
    return count, unheaded


def chunks(header: Header) -> Iterator[list[Line]]:
    lines = header.below()
    while chunk := list(islice(lines, CHUNK_ROWS)):
        yield chunk


class NoteKind(Enum):
    CERTAIN = auto()
    # Prose below the table is a note. Between two rows it may be a row that has gone wrong.
    IF_LAST = auto()


def note_kind(cells: Sequence[Cell], header: Header, columns: Sequence[Column]) -> NoteKind | None:
    """What a row that failed to read is, or None if it is data."""
    filled = [text for cell in cells if (text := tidy(str(cell)))]
    words = words_of(" ".join(filled))
    only_units_or_rules = not HARMLESS.sub("", words).strip() and "?" not in filled
    if only_units_or_rules or words == words_of(" ".join(header.cells)):
        return NoteKind.CERTAIN
    readable = readable_kinds(cells, header, columns)
    if Kind.DATE in readable:
        return None
    if TOTAL.fullmatch(words_of(filled[0])):
        return NoteKind.CERTAIN
    # "#7" beside an amount is a loan, and "Source: BNM" beside a year is not.
    if LABEL.match(filled[0]) and (":" in filled[0] or filled[0].startswith("# ") or not readable):
        return NoteKind.CERTAIN
    is_prose = len(re.findall(r"[^\W\d_]{2,}", filled[0])) > 1 and " " in filled[0]
    return NoteKind.IF_LAST if is_prose and not readable else None


def readable_kinds(cells: Sequence[Cell], header: Header, columns: Sequence[Column]) -> set[Kind]:
    """The kinds of date and number that the row holds where the header says they should be."""
    return {
        column.kind
        for column in columns
        if column.kind in {Kind.DATE, *NUMERIC}
        and (at := header.positions.get(column.name, len(cells))) < len(cells)
        and readings(column.kind, cells[at])
    }


def misalignment(cells: Sequence[Cell], header: Header, columns: Sequence[Column]) -> str | None:
    """Why a row that is not as wide as the header cannot be trusted, if it cannot."""
    width, separator = len(header.cells), header.grid.separator
    if separator is None:
        return None
    if separator == " ":
        return f"has {len(cells)} cells under {width} headers; part them with tabs or commas, not spaces"
    advice = f"put quotation marks round any cell that holds {separator!r}"
    if extra := [cell for cell in cells[width:] if tidy(str(cell))]:
        return f"{quoted(extra[0])} is beyond the last header; {advice}"
    if separator != "," or len(cells) == header.written_width:
        return None
    # Where the last columns are empty, the pieces of a number push nothing past the header.
    for column in columns:
        if column.kind in (Kind.DECIMAL, Kind.AMOUNT, Kind.PERCENT) and column.name in header.positions:
            at = header.positions[column.name]
            pair = ",".join(map(str, cells[at : at + 2]))
            too_wide = len(cells) > header.written_width
            if SPLIT_AT_THOUSANDS.fullmatch(pair) or (too_wide and SPLIT_AT_DECIMALS.fullmatch(pair)):
                return f"{column.name} seems to be split at a comma, in {quoted(pair)}; {advice}"
    return None
