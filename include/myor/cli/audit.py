"""`myor export`, `myor verify` and `myor test-alert`."""

import typer

from myor.alerts.alert import Alert
from myor.alerts.channels import channels
from myor.alerts.sending import send_pending, try_channel
from myor.cli.options import First, Last, OptionalBenchmarkName
from myor.cli.output import say
from myor.cli.read_only import stored_name
from myor.cli.session import open_store, progress, report_folders
from myor.errors import MyorError, UsageError
from myor.oversight import verify
from myor.publishing.exports.folders import export as export_folders
from myor.publishing.exports.orphans import stored_or_exported_benchmarks
from myor.settings import load_settings
from myor.store.database import Store

commands = typer.Typer()


_FAULTS_LISTED = 40


@commands.command()
def export(benchmark: OptionalBenchmarkName = None, first: First = None, last: Last = None) -> None:
    """Rebuild lost or damaged export files. With a span, also write folders for days loaded as history."""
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
def verify_all(benchmark: OptionalBenchmarkName = None) -> None:
    """Recompute every stored version from its recorded inputs, and check the export files."""
    faults: list[str] = []
    with open_store() as store:
        for name in _names(store, benchmark):
            report = verify.verify(store, name, progress)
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
    say("Everything is as it was published.")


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
        raise MyorError("Not every channel took the alert. Mend the settings named above.")


def _names(store: Store, benchmark: str | None) -> list[str]:
    return [stored_name(store.settings, benchmark)] if benchmark else stored_or_exported_benchmarks(store)
