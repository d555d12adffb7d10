"""`myor calendar`."""

from datetime import date, timedelta
from typing import Annotated

import typer

from myor.cli.options import FormatOption, date_option, parse_date
from myor.cli.output import Format, print_rows, say, warn
from myor.cli.publish import DryRun, Reason, Yes, agreed, attempt, commit, reason_or_trial
from myor.cli.session import open_store, raise_any
from myor.publishing.changes.calendar import calendar_listing, propose_calendar_change, restates, stalled_by

commands = typer.Typer(help="List holidays, and declare one at short notice.", no_args_is_help=True)

Day = Annotated[date, typer.Argument(parser=parse_date, metavar="YYYY-MM-DD", show_default=False)]


@commands.command("list")
def list_days(
    first: Annotated[date | None, date_option("--from", help="By default today.")] = None,
    last: Annotated[date | None, date_option("--to", help="By default a year on.")] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List closed weekdays and declared days, and how sure each is."""
    with open_store() as store:
        first = first or store.settings.clock().date()
        rows = calendar_listing(store, first, last or first + timedelta(days=365))
    print_rows(["date", "weekday", "state", "name", "certainty", "actor", "declared_at"], rows, format)


@commands.command()
def close(day: Day, reason: Reason = None, yes: Yes = False, dry_run: DryRun = False) -> None:
    """Declare a holiday, or confirm a forecast one, and revise what was published without it."""
    _declare(day, True, reason, yes, dry_run)


@commands.command("open")
def open_day(day: Day, reason: Reason = None, yes: Yes = False, dry_run: DryRun = False) -> None:
    """Declare a business day, and revise what was published without it."""
    _declare(day, False, reason, yes, dry_run)


def _declare(day: date, closed: bool, reason: str | None, yes: bool, dry_run: bool) -> None:
    with open_store() as store:
        proposal = propose_calendar_change(store, day, closed, reason_or_trial(reason, dry_run))
        if not agreed(proposal, yes=yes or not restates(proposal), dry_run=dry_run):
            return
        failures = commit(store, proposal)
        say(f"{day} is {'closed' if closed else 'open'}.")
        for benchmark in stalled_by(store, day):
            for stop in attempt(store, benchmark):
                warn(str(stop))
        raise_any(failures)
