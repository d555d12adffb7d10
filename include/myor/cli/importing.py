"""`myor import`."""

from pathlib import Path
from typing import Annotated

import typer

from myor.cli.file_options import reads_files
from myor.cli.options import BenchmarkName
from myor.cli.proposals import DryRun, Reason, Yes, agreed, commit, reason_or_trial
from myor.cli.session import open_store, raise_any
from myor.publishing.changes.importing import propose_import
from myor.sources.files.options import ReadingOptions

commands = typer.Typer()


@commands.command("import")
@reads_files
def import_file(
    file: Annotated[
        Path, typer.Argument(help="Daily rates, as `myor compute` reads them.", show_default=False)
    ],
    benchmark: BenchmarkName,
    reason: Reason = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Restate the rates that the file contradicts.")
    ] = False,
    carry_forward: Annotated[
        bool, typer.Option("--carry-forward", help="Fill a missing business day with the rate before it.")
    ] = False,
    yes: Yes = False,
    dry_run: DryRun = False,
    *,
    options: ReadingOptions,
) -> None:
    """Load history into the store, all or nothing. Where published values change, it is a restatement."""
    with open_store() as store:
        proposal = propose_import(
            store,
            store.settings.published_benchmark(benchmark),
            file,
            reason_or_trial(reason, dry_run),
            options=options,
            overwrite=overwrite,
            carry_forward=carry_forward,
        )
        only_adds = not proposal.warnings and not proposal.revisions[0].replaced
        if agreed(proposal, yes=yes or only_adds, dry_run=dry_run):
            raise_any(commit(store, proposal))
