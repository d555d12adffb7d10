"""What the commands for an operator's actions share: their flags, the preview, and applying it."""

import sys
from dataclasses import replace
from typing import Annotated

import typer

from myor.cli.output import say
from myor.cli.session import finish, operator
from myor.delivery.notices import with_holders
from myor.errors import MyorError, UsageError
from myor.oversight.reconcile import reconcile_again
from myor.publishing.changes.preview import preview
from myor.publishing.changes.proposal import Proposal, apply, resume
from myor.publishing.outcome import Outcome
from myor.settings import load_settings
from myor.store.database import Store, connect
from myor.store.reconciliations import standing_mismatch

Reason = Annotated[
    str | None, typer.Option(help="The reason, which is published with the change.", show_default=False)
]
Yes = Annotated[bool, typer.Option("--yes", help="Apply the preview without asking.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the preview and change nothing.")]


def reason_or_dry_run(reason: str | None, dry_run: bool) -> str | None:
    return reason or ("dry run" if dry_run else None)


def agreed(proposal: Proposal, *, yes: bool, dry_run: bool) -> bool:
    """Shows the preview, and says whether to go on."""
    if (settings := load_settings()).consumers_file.exists():
        with connect(settings, read_only=True) as store:
            proposal = with_holders(store, proposal)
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
        failures += finish(store, benchmark, Outcome(written, notes))
    for benchmark, outcome in resume(store, proposal, operator()):
        # The operator's action has succeeded, so whatever stops the days after it is only a warning.
        warnings = [*outcome.warnings, *([str(outcome.stop)] if outcome.stop else [])]
        failures += finish(store, benchmark, replace(outcome, warnings=warnings, stop=None))
    for each in proposal.revisions:
        # Only a match clears a mismatch, and this change may have been made to mend one.
        if each.drafts and standing_mismatch(store, each.benchmark):
            say(reconcile_again(store, each.published.benchmark))
    return failures
