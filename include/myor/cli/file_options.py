"""The flags that settle an ambiguous file, for every command that reads one.

A command takes them as parameters that default to None, and hands them to `reading_options`.
"""

from typing import Annotated, Any

import typer

from myor.cli.output import warn
from myor.sources.files.options import DateOrder, DecimalMark, ReadingOptions, named_columns


def _file_option(name: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(
        name, help=help, metavar=metavar, case_sensitive=False, rich_help_panel="If a file is ambiguous"
    )


DateOrderOption = Annotated[
    DateOrder | None,
    _file_option("--date-order", "Whether 01/02/2024 is 1 February (dmy) or 2 January (mdy)."),
]
DecimalOption = Annotated[
    DecimalMark | None, _file_option("--decimal", "The decimal mark: with point, 1,250 is over a thousand.")
]
EncodingOption = Annotated[
    str | None, _file_option("--encoding", "The text's encoding, such as cp1252 or gbk.", "NAME")
]
SheetOption = Annotated[
    str | None, _file_option("--sheet", "A workbook's sheet or a page's table, by name or number.", "NAME")
]
ColumnOption = Annotated[
    list[str] | None,
    _file_option(
        "--column", "Which header, or column number, has a role: rate='O/N'. Repeatable.", "ROLE=HEADER"
    ),
]
IgnoreColumnOption = Annotated[
    list[str] | None, _file_option("--ignore-column", "A column to pass over. Repeatable.", "HEADER")
]


def reading_options(
    date_order: DateOrder | None,
    decimal: DecimalMark | None,
    encoding: str | None,
    sheet: str | None,
    column: list[str] | None = None,
    ignore_column: list[str] | None = None,
) -> ReadingOptions:
    columns = named_columns(column or (), "--column")
    return ReadingOptions(date_order, decimal, encoding, sheet, warn, columns, ignore_column or ())
