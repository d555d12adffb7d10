"""What the commands that use the store share: opening it, showing progress and finishing a change."""

import getpass
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rich.progress import track

from myor.alerts.sending import send_pending
from myor.cli.output import messages, say, warn
from myor.cli.read_only import warn_of_rehearsal
from myor.errors import MyorError
from myor.publishing.exports.folders import export
from myor.publishing.outcome import Outcome
from myor.publishing.publication import describe_written
from myor.settings import load_settings
from myor.store.database import Store, connect
from myor.store.ledger import Authority

Item = TypeVar("Item")

_PATHS_LISTED = 3


@contextmanager
def open_store() -> Iterator[Store]:
    with connect(load_settings()) as store:
        warn_of_rehearsal(store)
        yield store


def operator() -> Authority:
    """The account at the keyboard. Whoever has the database's password can act here, with no second person."""
    try:
        account = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        account = f"uid {os.getuid()}"
    return Authority(account, "cli")


def progress(items: Sequence[Item]) -> Iterable[Item]:
    shown = messages.is_terminal and len(items) > 20
    return track(items, "Working", console=messages, transient=True, disable=not shown)


def finish(store: Store, benchmark: str, outcome: Outcome) -> list[MyorError]:
    """Reports what was committed and writes its files. Returns what went wrong."""
    for line in [*describe_written(store, benchmark, outcome.written), *outcome.notes]:
        say(line)
    for warning in outcome.warnings:
        warn(warning)
    failures = [outcome.stop] if outcome.stop else []
    try:
        report_folders(export(store, benchmark, progress=progress))
    except MyorError as error:
        failures.append(error)
    return failures


def conclude(store: Store, failures: Sequence[MyorError]) -> None:
    """Sends the alerts and raises the worst failure. It comes last, so that neither holds up another benchmark."""
    send_pending(store)
    if failures:
        # A failure outranks "not published yet".
        worst, *others = sorted(failures, key=lambda failure: failure.exit_status)
        for other in others:
            messages.print(str(other), style="red")
        raise worst


def report_folders(folders: Sequence[object]) -> None:
    if len(folders) > _PATHS_LISTED:
        say(f"Wrote {len(folders)} folders. The last {_PATHS_LISTED}:")
    for folder in folders[-_PATHS_LISTED:]:
        say(f"Wrote {folder}")
