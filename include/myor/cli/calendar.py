"""`myor calendar`."""

from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

import typer

from myor.cli.file_options import reads_files
from myor.cli.options import FormatOption, date_option, parse_date
from myor.cli.output import Format, print_rows, say
from myor.cli.proposals import DryRun, Reason, Yes, agreed, commit, reason_or_dry_run
from myor.cli.session import conclude, open_store
from myor.oversight.status import calendar_listing
from myor.publishing.changes.calendar import propose_days, restates
from myor.publishing.changes.gazette import propose_gazette
from myor.sources.files.kinds.holidays import read_holidays
from myor.sources.files.options import ReadingOptions

commands = typer.Typer(help="List holidays, and declare a day or a year's gazette.", no_args_is_help=True)

Days = Annotated[list[date], typer.Argument(parser=parse_date, metavar="YYYY-MM-DD...", show_default=False)]


@commands.command("list")
def list_days(
    first: Annotated[date | None, date_option("--from", help="By default today.")] = None,
    last: Annotated[date | None, date_option("--to", help="By default one year after --from.")] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List closed weekdays and declared days, and say which are only forecasts."""
    with open_store() as store:
        first = first or store.settings.clock().date()
        rows = calendar_listing(store, first, last or first + timedelta(days=365))
    print_rows(["date", "weekday", "state", "name", "certainty", "actor", "declared_at"], rows, format)


@commands.command()
def close(
    days: Days,
    also_open: Annotated[
        list[date] | None, date_option("--open", help="Open this day in the same change.")
    ] = None,
    reason: Reason = None,
    yes: Yes = False,
    dry_run: DryRun = False,
) -> None:
    """Declare holidays, or confirm forecast ones. Published figures that depend on them are revised."""
    _declare(days, also_open or [], reason, yes, dry_run)


@commands.command("open")
def open_day(
    days: Days,
    also_close: Annotated[
        list[date] | None, date_option("--close", help="Close this day in the same change.")
    ] = None,
    reason: Reason = None,
    yes: Yes = False,
    dry_run: DryRun = False,
) -> None:
    """Declare working days. Published figures that depend on them are revised."""
    _declare(also_close or [], days, reason, yes, dry_run)


@commands.command("import")
@reads_files
def import_gazette(
    file: Annotated[
        Path, typer.Argument(help="A year's holidays: a date and a name to a row.", show_default=False)
    ],
    reason: Reason = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    *,
    options: ReadingOptions,
) -> None:
    """Declare a year's holidays from a file. A forecast holiday that the file lacks becomes a working day."""
    holidays = read_holidays(file, options)
    with open_store() as store:
        proposal = propose_gazette(store, holidays, reason_or_dry_run(reason, dry_run))
        if agreed(proposal, yes=yes, dry_run=dry_run):
            failures = commit(store, proposal)
            say(f"Declared {len(proposal.declarations)} days. `myor calendar list` shows them.")
            conclude(store, failures)


def _declare(closing: list[date], opening: list[date], reason: str | None, yes: bool, dry_run: bool) -> None:
    with open_store() as store:
        proposal = propose_days(store, closing, opening, reason_or_dry_run(reason, dry_run))
        if not agreed(proposal, yes=yes or not restates(proposal), dry_run=dry_run):
            return
        failures = commit(store, proposal)
        for day in dict.fromkeys([*closing, *opening]):
            say(f"{day} is {'closed' if day in closing else 'open'}.")
        conclude(store, failures)
