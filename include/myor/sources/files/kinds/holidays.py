"""A list of holidays: a date and a name to a row, and perhaps where each is kept and how sure it is."""

import re
from datetime import date

from myor.errors import InputError, some_of
from myor.formatting import one_line
from myor.sources.files.cells.columns import CellFault, Column, Kind
from myor.sources.files.grid import Source, quoted, text_at
from myor.sources.files.kinds.holiday_scope import is_for_other_states, judge_row
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.sources.files.tables.meaning import OtherColumns
from myor.sources.files.tables.table import read_table

MAX_BYTES = 2_000_000
TENTATIVE = "(tentative)"
_MAX_ROWS = 500
_LONGEST_NAME = 200
_MARKED_DATE = re.compile(r"\W+(\w+\W+){0,3}\d+\W*")

_COLUMNS = (
    Column(
        "date", Kind.DATE, ("tarikh", "holiday date", "tarikh cuti", "date iso", "start date"), required=True,
        pattern=r".*\b(dates?|tarikh)\b.*", loose_pattern="day|hari",
    ),
    Column(
        "name", Kind.TEXT,
        ("holiday", "holiday name", "public holiday", "cuti", "nama", "name en", "title", "summary", "description",
         "occasion", "event", "value"),
        required=True, loose_pattern=r".*\b(holidays?|festivals?|cuti|kelepasan|perayaan|keterangan|perkara)\b.*",
    ),
)  # fmt: skip
_SEVERAL_DAYS = OtherColumns.of(
    {
        r"(date )?(end|until|to|last|hingga)( date| day)?|tarikh (tamat|akhir)": "",
        ".*(days|duration|tempoh)": r"1|\D+",
    },
    "could make a holiday last several days",
    "Give each day a row of its own.",
)


def read_holidays(source: Source, options: ReadingOptions = DEFAULT_OPTIONS) -> dict[date, str]:
    """Kuala Lumpur's holidays by date, oldest first. The name of one that may still move ends in `TENTATIVE`."""
    table = read_table(
        source, _COLUMNS, options, others=_SEVERAL_DAYS, max_rows=_MAX_ROWS, max_bytes=MAX_BYTES
    )
    header, unread = table.header, dict(table.header.below())
    names: dict[date, dict[str, bool]] = {}
    faults: list[tuple[int, str]] = []
    left_out = []
    for title in (*header.titles, header.grid.sheet or ""):
        if is_for_other_states(title):
            raise InputError(f"{table.name} is headed {quoted(title)}. Give the list for Kuala Lumpur.")
    for line, (day, name), row_faults in table.rows():
        try:
            is_kept, is_sure = judge_row(header, unread.pop(line))
            if is_kept and (row_faults or len(name) > _LONGEST_NAME):
                raise CellFault("; ".join(row_faults) or f"the name has more than {_LONGEST_NAME} characters")
        except CellFault as fault:
            faults.append((line, str(fault)))
            continue
        if is_kept:
            names.setdefault(day, {})[one_line(name).removesuffix(TENTATIVE).strip("* ")] = is_sure
        else:
            left_out.append(f"{day or table.where(line)} ({one_line(name or '')[:60]})")
    # A gazette stars the dates that may move. Such a row looks like a footnote, and its day would be opened.
    for line, cells in unread.items():
        text, name = (text_at(cells, header.positions[column.name]) for column in _COLUMNS)
        if name and _MARKED_DATE.fullmatch(text):
            faults.append((line, f"date {text!r} has a mark beside it; move the mark to the end of the name"))
    table.refuse(sorted(faults))
    if left_out:
        table.warn(
            f"{table.name}: these are not holidays in Kuala Lumpur, and are left out: {some_of(left_out, 60)}."
        )
    return {
        day: "; ".join(names[day]) + ("" if any(names[day].values()) else f" {TENTATIVE}")
        for day in sorted(names)
    }
