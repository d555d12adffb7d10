"""The flags that settle an ambiguous file, for every command that reads one."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Annotated, Any

import typer

from myor.cli.output import warn
from myor.sources.files.options import DateOrder, DecimalMark, ReadingOptions, named_columns


def _flag(help: str, metavar: str | None = None) -> Any:
    return typer.Option(
        help=help, metavar=metavar, case_sensitive=False, rich_help_panel="If a file is ambiguous"
    )


def reading_options(
    *,
    date_order: Annotated[
        DateOrder | None, _flag("Whether 01/02/2024 is 1 February (dmy) or 2 January (mdy).")
    ] = None,
    decimal: Annotated[
        DecimalMark | None, _flag("The decimal mark: with point, 1,250 is over a thousand.")
    ] = None,
    encoding: Annotated[str | None, _flag("The text's encoding, such as cp1252 or gbk.", "NAME")] = None,
    sheet: Annotated[
        str | None, _flag("A workbook's sheet or a page's table, by name or number.", "NAME")
    ] = None,
    column: Annotated[
        list[str] | None,
        _flag("Which header, or column number, has a role: rate='O/N'. You can repeat this.", "ROLE=HEADER"),
    ] = None,
    ignore_column: Annotated[
        list[str] | None, _flag("A column to ignore. You can repeat this.", "HEADER")
    ] = None,
) -> ReadingOptions:
    columns = named_columns(column or (), "--column")
    return ReadingOptions(date_order, decimal, encoding, sheet, warn, columns, ignore_column or ())


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags of `reading_options`, in place of its parameter `options`."""
    flags, own = signature(reading_options).parameters, signature(command)

    @wraps(command)
    def with_flags(**given: Any) -> None:
        options = reading_options(**{name: given.pop(name) for name in flags})
        command(**given, options=options)

    kept = [each for each in own.parameters.values() if each.name != "options"]
    with_flags.__signature__ = own.replace(parameters=[*kept, *flags.values()])  # type: ignore[attr-defined]
    return with_flags
