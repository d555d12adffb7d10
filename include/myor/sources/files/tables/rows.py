"""Tells the rows that are not data (notes, totals, rules, a repeated header) from data that is wrong."""

import re
from collections.abc import Sequence
from enum import Enum, auto

from myor.sources.files.cells.columns import NUMERIC, Column, Kind, readings
from myor.sources.files.cells.spelling import tidy
from myor.sources.files.grid import Cell
from myor.sources.files.tables.header import HARMLESS, Header, words_of

TOTAL = re.compile(r"(grand |sub ?)?totals?|sum|jumlah( besar)?|average|purata|mean|min|max|count")
LABEL = re.compile(
    r"[#*©†]|//|\[\w\]|\(\d+ rows?\b|(sources?|sumber|notes?|nota|catatan|disclaimer|copyright|generated"
    r"|exported|printed|(last )?updated) ?:",
    re.IGNORECASE,
)


class Aside(Enum):
    CERTAIN = auto()
    # Prose below the table is a note. Between two rows it may be a row that has gone wrong.
    IF_LAST = auto()


def aside(cells: Sequence[Cell], header: Header, columns: Sequence[Column]) -> Aside | None:
    """What a row that failed to read is, or None if it is data."""
    filled = [text for cell in cells if (text := tidy(str(cell)))]
    words = words_of(" ".join(filled))
    only_units_or_rules = not HARMLESS.sub("", words).strip() and "?" not in filled
    if only_units_or_rules or words == words_of(" ".join(header.cells)):
        return Aside.CERTAIN
    readable = readable_kinds(cells, header, columns)
    if Kind.DATE in readable:
        return None
    if TOTAL.fullmatch(words_of(filled[0])):
        return Aside.CERTAIN
    # "#7" beside an amount is a loan, and "Source: BNM" beside a year is not.
    if LABEL.match(filled[0]) and (":" in filled[0] or filled[0].startswith("# ") or not readable):
        return Aside.CERTAIN
    is_prose = len(re.findall(r"[^\W\d_]{2,}", filled[0])) > 1 and " " in filled[0]
    return Aside.IF_LAST if is_prose and not readable else None


def readable_kinds(cells: Sequence[Cell], header: Header, columns: Sequence[Column]) -> set[Kind]:
    """The kinds of date and number that the row holds where the header says they should be."""
    return {
        column.kind
        for column in columns
        if column.kind in {Kind.DATE, *NUMERIC}
        and (at := header.positions.get(column.name, len(cells))) < len(cells)
        and readings(column.kind, cells[at])
    }
