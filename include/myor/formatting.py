"""How a value is written in a file or on a screen, with every digit kept."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import IO, Any

from myor.rates.exact import plain
from myor.rates.kuala_lumpur import ZONE

Row = Mapping[str, Any]
# Receives messages about the progress of a long job.
Tell = Callable[[str], None]

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime):
        return value.astimezone(ZONE).isoformat()
    if isinstance(value, date):
        return value.isoformat()
    return str(value)


def one_line(text: str) -> str:
    """A person's words, without line breaks or anything that is not text."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def as_csv_cell(value: object) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers never do."""
    if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS):
        return f"'{value}"
    return as_text(value)


def write_csv(stream: IO[str], columns: Sequence[str], rows: Iterable[Row]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([as_csv_cell(row.get(column)) for column in columns] for row in rows)


def csv_text(columns: Sequence[str], rows: Iterable[Row]) -> str:
    text = io.StringIO()
    write_csv(text, columns, rows)
    return text.getvalue()
