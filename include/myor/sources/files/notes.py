"""Tells the rows that are not data (notes, totals, rules, a repeated header) from data that is wrong."""

import re
from collections.abc import Sequence
from enum import Enum, auto

from myor.sources.files.columns import NUMERIC, Column, Kind, readings
from myor.sources.files.grid import Cell
from myor.sources.files.header import HARMLESS, Header, words_of
from myor.sources.files.spelling import tidy

LABEL = re.compile(
    r"[#*©†]|//|\[\w\]|\(\d+ rows?\b|(sources?|sumber|notes?|nota|catatan|disclaimer|copyright|showing|sum"
    r"|(grand |sub ?)?totals?|jumlah|average|purata|generated|exported|printed|(last )?updated)\b(?![-_])",
    re.IGNORECASE,
)


class Aside(Enum):
    CERTAIN = auto()
    # Prose below the table is a note. Between two rows it may be a row that has gone wrong.
    IF_LAST = auto()


def aside(cells: Sequence[Cell], header: Header, columns: Sequence[Column]) -> Aside | None:
    """What a row that failed to read is, or None if it is data."""
    texts = [tidy(str(cell)) for cell in cells]
    filled = [text for text in texts if text]
    words = words_of(" ".join(filled))
    if not HARMLESS.sub("", words).strip() and "?" not in filled:
        return Aside.CERTAIN
    if words == words_of(" ".join(header.cells)):
        return Aside.CERTAIN
    readable = {
        column.kind
        for column in columns
        if column.kind in {Kind.DATE, *NUMERIC}
        and column.name in header.positions
        and readings(column.kind, cells[header.positions[column.name]])
    }
    if Kind.DATE in readable:
        return None
    if LABEL.match(filled[0]):
        return Aside.CERTAIN
    is_prose = len(re.findall(r"[^\W\d_]{2,}", filled[0])) > 1 and " " in filled[0]
    return Aside.IF_LAST if is_prose and not readable else None
