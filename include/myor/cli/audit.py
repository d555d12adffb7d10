"""`myor export` and `myor verify`."""

from datetime import date

import typer

from myor.cli.options import First, Last, OptionalBenchmarkName
from myor.cli.output import say
from myor.cli.session import chosen_names, open_store, progress, report_folders
from myor.errors import MyorError
from myor.oversight import verify
from myor.publishing.exports.folders import export as export_folders

commands = typer.Typer()


_FAULTS_LISTED = 40


@commands.command()
def export(benchmark: OptionalBenchmarkName = None, first: First = None, last: Last = None) -> None:
    """Rebuild lost or damaged export files. With a span, also write folders for days loaded as history."""
    history = (first or date.min, last or date.max) if first or last else None
    with open_store() as store:
        folders = [
            folder
            for name in chosen_names(store, benchmark)
            for folder in export_folders(store, name, repair=True, history=history, progress=progress)
        ]
    report_folders(folders)
    if not folders:
        say("Every export file is in place.")


@commands.command("verify")
def verify_all(benchmark: OptionalBenchmarkName = None) -> None:
    """Recompute every stored version from its recorded inputs, and check the export files."""
    faults: list[str] = []
    with open_store() as store:
        for name in chosen_names(store, benchmark):
            report = verify.verify(store, name, progress)
            say(f"{name}: checked {report.versions} versions and {report.folders} folders.")
            faults += report.faults
    faults = list(dict.fromkeys(faults))
    for fault in faults[:_FAULTS_LISTED]:
        print(fault)
    if faults:
        cut = f" (the first {_FAULTS_LISTED} are listed)" if len(faults) > _FAULTS_LISTED else ""
        raise MyorError(
            f"Faults found: {len(faults)}{cut}. "
            "`myor export` rebuilds files. An altered row needs `myor db restore` from a backup."
        )
    say("Everything is as it was published.")
