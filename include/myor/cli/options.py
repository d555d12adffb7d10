"""Options that several commands share."""

from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any

import typer

from myor.cli.output import Format
from myor.rates.calendar import PLAUSIBLE_YEARS


def parse_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None
    if day.year not in PLAUSIBLE_YEARS:
        first, last = PLAUSIBLE_YEARS[0], PLAUSIBLE_YEARS[-1]
        raise typer.BadParameter(f"{text} is outside the years {first} to {last}. Check the date.")
    return day


def parse_decimal(text: str) -> Decimal:
    try:
        if (number := Decimal(text)).is_finite():
            return number
    except InvalidOperation:
        pass
    raise typer.BadParameter(f"{text!r} is not a number. Write it as 2.75, with no separators.")


def date_option(*names: str, help: str) -> Any:
    return typer.Option(*names, parser=parse_date, metavar="YYYY-MM-DD", help=help, show_default=False)


def decimal_option(*names: str, help: str) -> Any:
    return typer.Option(*names, parser=parse_decimal, metavar="NUMBER", help=help, show_default=False)


BenchmarkName = Annotated[str, typer.Option("--benchmark", help="Such as MYOR or MYOR-i, in any case.")]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the figures.")]
OptionalBenchmarkName = Annotated[
    str | None,
    typer.Option("--benchmark", help="MYOR or MYOR-i, in any case. Without it, all.", show_default=False),
]
First = Annotated[date | None, date_option("--from", help="The first publication date.")]
Last = Annotated[date | None, date_option("--to", help="The last publication date.")]
