"""`myor publish`, `republish`, `restate`, `accept` and `import`: the commands that change rates."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from myor.alerts.sending import send_pending
from myor.cli.file_options import reads_files
from myor.cli.options import BenchmarkName, OptionalBenchmarkName, date_option, decimal_option
from myor.cli.output import messages, say, warn
from myor.cli.proposals import DryRun, Reason, Yes, agreed, commit, reason_or_dry_run
from myor.cli.session import conclude, finish, open_store, operator
from myor.errors import MyorError, UsageError
from myor.oversight.reconcile import reconcile_again
from myor.publishing.changes.accept import propose_acceptance
from myor.publishing.changes.choice import require_todays_date
from myor.publishing.changes.importing import propose_import
from myor.publishing.changes.proposal import apply
from myor.publishing.changes.rate import propose_rate
from myor.publishing.changes.restate import propose_restatement
from myor.publishing.daily.attempt import attempt_publication
from myor.publishing.daily.state import load_state
from myor.rates.definitions import Benchmark
from myor.sources.files.options import ReadingOptions
from myor.store.database import Store

commands = typer.Typer()

Rate = Annotated[Decimal | None, decimal_option(help="The rate in percent, such as 2.75.")]


@commands.command()
def publish(benchmark: OptionalBenchmarkName = None) -> None:
    """Try once to publish today's rate. Any history and missed days are loaded first."""
    with open_store() as store:
        benchmarks = store.settings.published_benchmarks(benchmark)
        conclude(store, [failure for each in benchmarks for failure in attempt(store, each)])


@commands.command()
def republish(
    benchmark: BenchmarkName,
    rate: Rate = None,
    reason: Reason = None,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Confirm a rate that is held, or that would be held.")
    ] = False,
    reference_date: Annotated[
        date | None, date_option(help="The day that the rate is for. Any other day is refused.")
    ] = None,
    dry_run: DryRun = False,
) -> None:
    """Ask BNM again whether today's rate was revised, or publish a rate that you enter."""
    with open_store() as store:
        chosen = store.settings.published_benchmark(benchmark)
        if rate is None and not confirm:
            if dry_run:
                raise UsageError("--dry-run shows what your own rate would change. Add --rate or --confirm.")
            require_todays_date(load_state(store, chosen), reference_date)
            conclude(store, attempt(store, chosen, checking=True, note=reason))
            return
        why = reason_or_dry_run(reason, dry_run)
        proposal = propose_rate(store, chosen, rate, why, confirm=confirm, reference_date=reference_date)
        if dry_run:
            agreed(proposal, yes=False, dry_run=True)
            return
        failures = commit(store, proposal)
        for line in proposal.consequences:
            say(line)
        for warning in proposal.warnings:
            warn(warning)
        conclude(store, failures)


@commands.command()
def restate(
    benchmark: BenchmarkName,
    reason: Reason = None,
    reference_date: Annotated[
        date | None, date_option(help="The day whose rate is wrong. Without it, all days are recalculated.")
    ] = None,
    rate: Annotated[
        Decimal | None, decimal_option(help="The right rate in percent. Without it, BNM's.")
    ] = None,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Refuse the rate if BNM has replaced it.")
    ] = False,
    yes: Yes = False,
    dry_run: DryRun = False,
) -> None:
    """Correct a final day. It shows a preview, then writes new versions from that day on. The old ones are kept."""
    with open_store() as store:
        chosen = store.settings.published_benchmark(benchmark)
        proposal = propose_restatement(
            store, chosen, reason_or_dry_run(reason, dry_run), reference_date, rate, confirm=confirm
        )
        if agreed(proposal, yes=yes, dry_run=dry_run):
            conclude(store, commit(store, proposal))


@commands.command()
def accept(
    benchmark: BenchmarkName,
    reference_date: Annotated[date, date_option(help="The day whose rate differs from BNM's.")],
    reason: Annotated[
        str | None, typer.Option(help="The reason, which is kept in the ledger.", show_default=False)
    ] = None,
    bnm_rate: Annotated[
        str | None,
        typer.Option(help="The rate that you saw at BNM, or none. Any other is refused.", show_default=False),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", hidden=True)] = False,
    dry_run: DryRun = False,
) -> None:
    """Keep a final day as it is, although BNM's rate differs. The warning about it stops."""
    with open_store() as store:
        chosen = store.settings.published_benchmark(benchmark)
        proposal = propose_acceptance(
            store, chosen, reference_date, reason_or_dry_run(reason, dry_run), bnm_rate
        )
        if agreed(proposal, yes=True, dry_run=dry_run):
            apply(store, proposal, operator())
            say(f"Accepted. {reconcile_again(store, chosen)}")
            send_pending(store)


def attempt(
    store: Store, benchmark: Benchmark, *, checking: bool = False, note: str | None = None
) -> list[MyorError]:
    """Publishes what can be published, and returns what stopped it."""
    with messages.status(f"Asking BNM for {benchmark.name}"):
        outcome = attempt_publication(store, benchmark, operator(), checking=checking, note=note, tell=say)
    return finish(store, benchmark.name, outcome)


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
    """Load past rates from a file, all or nothing. If published figures change, that is a restatement."""
    with open_store() as store:
        proposal = propose_import(
            store,
            store.settings.published_benchmark(benchmark),
            file,
            reason_or_dry_run(reason, dry_run),
            options=options,
            overwrite=overwrite,
            carry_forward=carry_forward,
        )
        only_adds = not proposal.warnings and not proposal.revisions[0].replaced
        if agreed(proposal, yes=yes or only_adds, dry_run=dry_run):
            conclude(store, commit(store, proposal))
