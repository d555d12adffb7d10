"""`myor export`, `verify`, `report` and `test-alert`: the commands that check the record."""

from datetime import date
from typing import Annotated

import typer

from myor.alerts.alert import Alert, try_channel
from myor.alerts.channels import channels
from myor.alerts.sending import send_pending
from myor.cli.options import First, FormatOption, Last, OptionalBenchmarkName, date_option
from myor.cli.output import Format, print_json, print_rows, say
from myor.cli.read_only import stored_name
from myor.cli.session import open_store, progress, report_folders
from myor.errors import MyorError, UsageError
from myor.oversight import housekeeping, verify
from myor.oversight.report.builder import CSV_COLUMNS, report_of
from myor.oversight.report.incidents import COLUMNS
from myor.publishing.exports.folders import export as export_folders
from myor.publishing.exports.folders import stored_or_exported_benchmarks
from myor.settings import load_settings
from myor.store.database import Store

commands = typer.Typer()


_FAULTS_LISTED = 40


@commands.command()
def export(benchmark: OptionalBenchmarkName = None, first: First = None, last: Last = None) -> None:
    """Rebuild lost or damaged export files. With --from or --to, also write them for days loaded as history."""
    with open_store() as store:
        folders = [
            folder
            for name in _names(store, benchmark)
            for folder in export_folders(store, name, repair=True, first=first, last=last, progress=progress)
        ]
        send_pending(store)
    report_folders(folders)
    if not folders:
        say("Every export file is in place.")


@commands.command("verify")
def verify_all(
    benchmark: OptionalBenchmarkName = None,
    nightly: Annotated[
        bool, typer.Option("--nightly", help="Check only what is new and tonight's share of the rest.")
    ] = False,
) -> None:
    """Recompute every stored version from its recorded inputs, and check the export files."""
    with open_store() as store:
        faults = housekeeping.verify_documents_share(store) if nightly else []
        for name in _names(store, benchmark):
            report = (
                housekeeping.verify_share(store, name) if nightly else verify.verify(store, name, progress)
            )
            say(f"{name}: checked {report.versions} versions and {report.folders} folders.")
            faults += report.faults
            for folder in report.set_aside[:_FAULTS_LISTED]:
                say(f"Set aside earlier, as an orphan: {folder}")
    faults = list(dict.fromkeys(faults))
    for fault in faults[:_FAULTS_LISTED]:
        print(fault)
    if faults:
        cut = f" (the first {_FAULTS_LISTED} are listed)" if len(faults) > _FAULTS_LISTED else ""
        raise MyorError(f"Faults found: {len(faults)}{cut}. {verify.REMEDY}")
    say(f"Everything {'that was checked ' if nightly else ''}is as it was published.")


@commands.command("test-alert")
def test_alert() -> None:
    """Send a test message to each alert channel, and say which took it."""
    settings = load_settings()
    outside = {name: channel for name, channel in channels(settings).items() if name != "log"}
    if not outside:
        raise UsageError(
            "Alerts go only to the log. Set MYOR_ALERT_URLS, MYOR_ALERT_WEBHOOK_URL, "
            "or MYOR_ALERT_SMTP_URL and MYOR_ALERT_TO."
        )
    faults = {
        name: try_channel(settings, channel, Alert.trial(settings)) for name, channel in outside.items()
    }
    for name, fault in faults.items():
        print(f"{name}: {fault or 'delivered'}.")
    if any(faults.values()):
        raise MyorError("Not every channel took the alert. Correct the settings named above.")


def _names(store: Store, benchmark: str | None) -> list[str]:
    return [stored_name(store.settings, benchmark)] if benchmark else stored_or_exported_benchmarks(store)


_TITLES = {
    "incidents": "Late, carried, held, revised and restated days",
    "set_aside": "Rates from BNM that were set aside",
    "discrepancies": "Standing discrepancies",
    "acts": "Who did and approved what",
    "deliveries": "Deliveries to consumers",
}


@commands.command()
def report(
    first: Annotated[date | None, date_option("--from", help="By default the start of the quarter.")] = None,
    last: Annotated[date | None, date_option("--to", help="By default today.")] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Report on a period: the days that were on time, the incidents, and who did what."""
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
        for name, title in (each for each in _TITLES.items() if each[0] in sections):
            print()
            used = [each for each in COLUMNS if any(row[each] is not None for row in sections[name])]
            if used:
                # The cause goes last, because it is the one column that may run past the screen.
                print_rows(sorted(used, key=lambda name: name == "cause"), sections[name], format, title)
            else:
                print(f"{title}: none.")
