"""`myor publish`, `republish`, `restate` and `accept`: the commands that write versions."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from myor.alerts.sending import send_pending
from myor.cli.options import BenchmarkName, OptionalBenchmarkName, date_option, decimal_option
from myor.cli.output import messages, say
from myor.cli.proposals import DryRun, Reason, Yes, agreed, commit, reason_or_trial
from myor.cli.session import finish, open_store, operator, raise_any
from myor.errors import MyorError
from myor.oversight.reconcile import reconcile_again
from myor.publishing.changes.accept import propose_acceptance
from myor.publishing.changes.proposal import apply
from myor.publishing.changes.rate import propose_rate
from myor.publishing.changes.restate import propose_restatement
from myor.publishing.daily.attempt import attempt_publication
from myor.rates.definitions import Benchmark
from myor.store.database import Store

commands = typer.Typer()

Rate = Annotated[Decimal | None, decimal_option(help="The rate in percent, such as 2.75.")]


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
        chosen = store.settings.published_benchmark(benchmark)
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
        chosen = store.settings.published_benchmark(benchmark)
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
        chosen = store.settings.published_benchmark(benchmark)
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
        outcome = attempt_publication(store, benchmark, operator(), checking=checking, note=note, tell=say)
    return finish(store, benchmark.name, outcome)
