"""Figures go to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import StrEnum

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from myor.formatting import Row, as_text, write_csv

messages = Console(stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True)


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def say(message: str) -> None:
    messages.print(message)


def warn(message: str) -> None:
    messages.print(f"Warning: {message}", style="yellow")


def print_json(document: object) -> None:
    print(json.dumps(document, default=as_text, indent=2))


def print_rows(columns: Sequence[str], rows: Iterable[Row], format: Format, title: str | None = None) -> None:
    """CSV and JSON stream, so they suit any number of rows."""
    if format is Format.CSV:
        write_csv(sys.stdout, columns, rows)
    elif format is Format.JSON:
        separator = "\n"
        sys.stdout.write("[")
        for row in rows:
            record = {column: row.get(column) for column in columns}
            sys.stdout.write(f"{separator}  {json.dumps(record, default=as_text)}")
            separator = ",\n"
        sys.stdout.write("\n]\n")
    else:
        _print_table(columns, list(rows), title)


def _print_table(columns: Sequence[str], rows: Sequence[Row], title: str | None) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        numeric = any(isinstance(row.get(column), Decimal | int | float) for row in rows)
        table.add_column(column, justify="right" if numeric else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(as_text(row.get(column))) for column in columns))
    # Wider than any table, because fitting the terminal would cut digits off.
    console = Console(width=10_000, highlight=False, markup=False, emoji=False)
    if title:
        console.print(title, style="bold")
    console.print(table)
