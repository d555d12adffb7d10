"""A gazette's list of holidays: a date and a name to a row."""

import re
from collections.abc import Collection, Iterator
from datetime import date

from myor.formatting import one_line
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.grid import Source
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.sources.files.tables.table import Table, read_table

MAX_BYTES = 2_000_000
_MAX_ROWS = 500
_LONGEST_NAME = 200
_MARKED_DATE = re.compile(r"\W+(\w+\W+){0,3}\d+\W*")

_COLUMNS = (
    Column(
        "date", Kind.DATE, ("tarikh", "holiday date", "tarikh cuti"), required=True, loose_pattern=".*date.*"
    ),
    Column(
        "name",
        Kind.TEXT,
        ("holiday", "holiday name", "public holiday", "cuti", "nama", "description", "occasion", "event"),
        required=True,
        loose_pattern=r".*\b(holidays?|festivals?|cuti|kelepasan|perayaan|keterangan|perkara)\b.*",
    ),
)


def read_holidays(source: Source, options: ReadingOptions = DEFAULT_OPTIONS) -> dict[date, str]:
    """Names by date, oldest first. Two holidays on one day share it."""
    table = read_table(source, _COLUMNS, options, max_rows=_MAX_ROWS, max_bytes=MAX_BYTES)
    names: dict[date, list[str]] = {}
    faults: list[tuple[int, str]] = []
    read = list(table.rows())
    for line, (day, name), row_faults in read:
        faults += [(line, fault) for fault in row_faults]
        if not row_faults:
            names.setdefault(day, []).append(one_line(name))
            if len(name) > _LONGEST_NAME:
                faults.append((line, f"the name has more than {_LONGEST_NAME} characters"))
    table.refuse(sorted([*faults, *_taken_for_notes(table, {row.line for row in read})]))
    return {day: "; ".join(dict.fromkeys(names[day])) for day in sorted(names)}


def _taken_for_notes(table: Table, lines_read: Collection[int]) -> Iterator[tuple[int, str]]:
    """A gazette stars the dates that may move. Such a row looks like a footnote, and its day would be opened."""
    places = [table.header.positions[column.name] for column in _COLUMNS]
    for line, cells in table.header.below():
        day, name = (str(cells[at]).strip() if at < len(cells) else "" for at in places)
        if line not in lines_read and name and _MARKED_DATE.fullmatch(day):
            yield line, f"date {day!r} has a mark beside it; write the date alone"
