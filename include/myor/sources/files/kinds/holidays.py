"""A gazette's list of holidays: a date and a name to a row."""

from datetime import date

from myor.cells import one_line
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.sources.files.tables.table import Column, Kind, Source, read_table

MAX_BYTES = 2_000_000
_MAX_ROWS = 500
_LONGEST_NAME = 200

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
    for line, (day, name), row_faults in table.rows():
        faults += [(line, fault) for fault in row_faults]
        if not row_faults:
            names.setdefault(day, []).append(one_line(name))
            if len(name) > _LONGEST_NAME:
                faults.append((line, f"the name has more than {_LONGEST_NAME} characters"))
    table.refuse(faults)
    return {day: "; ".join(dict.fromkeys(names[day])) for day in sorted(names)}
