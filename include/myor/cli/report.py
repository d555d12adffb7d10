"""`myor report`."""

from datetime import date
from typing import Annotated

import typer

from myor.cli.options import FormatOption, date_option
from myor.cli.output import Format, print_json, print_rows
from myor.cli.session import open_store
from myor.oversight.report.builder import CSV_COLUMNS, report_of
from myor.oversight.report.entries import COLUMNS

commands = typer.Typer()

_TITLES = {
    "incidents": "Late, carried, held, revised and restated days",
    "set_aside": "Rates from BNM that were set aside",
    "discrepancies": "Standing discrepancies",
    "acts": "Who did and approved what",
}


@commands.command()
def report(
    first: Annotated[date | None, date_option("--from", help="By default the start of the quarter.")] = None,
    last: Annotated[date | None, date_option("--to", help="By default today.")] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """The record of a span of publication dates: days on time, incidents, and who did what."""
    with open_store() as store:
        found = report_of(store, first, last)
    if format is Format.JSON:
        print_json(found.as_document())
    elif format is Format.CSV:
        rows = ({**row, "rehearsal": found.rehearsal} for row in found.as_rows())
        print_rows([*CSV_COLUMNS, "rehearsal"], rows, format)
    else:
        summary = [vars(each) for each in found.summary]
        print_rows(list(summary[0]), summary, format, f"The record from {found.first} to {found.last}")
        sections = found.sections()
        for name, title in _TITLES.items():
            print()
            used = [each for each in COLUMNS if any(row[each] is not None for row in sections[name])]
            if used:
                # The cause goes last, because it is the one column that may run past the screen.
                print_rows(sorted(used, key=lambda name: name == "cause"), sections[name], format, title)
            else:
                print(f"{title}: none.")
