"""`myor publish`, `republish`, `restate` and `accept`: the commands that write versions."""

import sys
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from myor.cli.options import BenchmarkName, OptionalBenchmarkName, date_option, decimal_option
from myor.cli.output import messages, say
from myor.cli.session import finish, open_store, operator, raise_any
from myor.errors import MyorError, UsageError
from myor.oversight.alerts import send_pending
from myor.oversight.reconcile import reconcile_again
from myor.publishing import daily
from myor.publishing.changes.accept import propose_acceptance
from myor.publishing.changes.preview import preview
from myor.publishing.changes.proposal import Proposal, apply, resume
from myor.publishing.changes.rate import propose_rate
from myor.publishing.changes.restate import propose_restatement
from myor.rates.definitions import Benchmark
from myor.store.database import Store

commands = typer.Typer()

Reason = Annotated[str | None, typer.Option(help="Why. It is published with the change.", show_default=False)]
Rate = Annotated[Decimal | None, decimal_option(help="The rate in percent, such as 2.75.")]
Yes = Annotated[bool, typer.Option("--yes", help="Apply the preview without asking.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the preview and change nothing.")]


@commands.command()
def publish(benchmark: OptionalBenchmarkName = None) -> None:
    """Make one attempt at today's publication, after loading any history and missed days."""
    with open_store() as store:
        benchmarks = store.settings.published_benchmarks(benchmark)
        raise_any([failure for each in benchmarks for failure in attempt(store, each)])


@commands.command()
def republish(
    benchmark: BenchmarkName,
    rate: Rate = None,
    reason: Reason = None,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Vouch for a rate that is held, or would be.")
    ] = False,
) -> None:
    """Check BNM again for a revision of today, or publish today on your own rate."""
    with open_store() as store:
        chosen = store.settings.benchmark(benchmark)
        if rate is not None or confirm:
            raise_any(commit(store, propose_rate(store, chosen, rate, reason, confirm=confirm)))
        else:
            raise_any(attempt(store, chosen, checking=True, note=reason))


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
    yes: Yes = False,
    dry_run: DryRun = False,
) -> None:
    """Change final days: preview, then write new versions from that day on and keep the old."""
    with open_store() as store:
        chosen = store.settings.benchmark(benchmark)
        proposal = propose_restatement(store, chosen, reason_or_trial(reason, dry_run), reference_date, rate)
        if agreed(proposal, yes=yes, dry_run=dry_run):
            raise_any(commit(store, proposal))


@commands.command()
def accept(
    benchmark: BenchmarkName,
    reference_date: Annotated[date, date_option(help="The day whose rate differs from BNM's.")],
    reason: Annotated[
        str | None, typer.Option(help="Why. It is kept in the record.", show_default=False)
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", hidden=True)] = False,
    dry_run: DryRun = False,
) -> None:
    """Record that a final day stays as it is, though BNM differs. It warns no more."""
    with open_store() as store:
        chosen = store.settings.benchmark(benchmark)
        proposal = propose_acceptance(store, chosen, reference_date, reason_or_trial(reason, dry_run))
        if agreed(proposal, yes=True, dry_run=dry_run):
            apply(store, proposal, operator())
            say(f"Accepted. {reconcile_again(store, chosen)}")
            send_pending(store)


def attempt(
    store: Store, benchmark: Benchmark, *, checking: bool = False, note: str | None = None
) -> list[MyorError]:
    """Publishes what can be published, and returns what stopped it."""
    with messages.status(f"Asking BNM for {benchmark.name}"):
        outcome = daily.publish(store, benchmark, operator(), checking=checking, note=note, tell=say)
    return finish(store, benchmark.name, outcome)


def reason_or_trial(reason: str | None, dry_run: bool) -> str | None:
    return reason or ("dry run" if dry_run else None)


def agreed(proposal: Proposal, *, yes: bool, dry_run: bool) -> bool:
    """Shows the preview, and says whether to go on."""
    print(f"{proposal.title}.", preview(proposal), sep="\n\n", flush=True)
    if dry_run or not proposal.changes_something:
        say("Nothing was changed.")
        return False
    if not yes and not sys.stdin.isatty():
        raise UsageError("That was a preview, and nothing was changed. To apply it, add --yes.")
    return yes or typer.confirm("Apply this?", err=True, abort=True)


def commit(store: Store, proposal: Proposal) -> list[MyorError]:
    """Applies the proposal, and returns what went wrong afterwards."""
    failures = []
    for benchmark, written in apply(store, proposal, operator()).items():
        notes = [] if written else [f"No {benchmark} figure has changed."]
        failures += finish(store, benchmark, daily.Outcome(written, notes))
    for benchmark, outcome in resume(store, proposal, operator()):
        # The operator's act has succeeded, so whatever stops the days after it is only a warning.
        warnings = [*outcome.warnings, *([str(outcome.stop)] if outcome.stop else [])]
        failures += finish(store, benchmark, replace(outcome, warnings=warnings, stop=None))
    return failures
