"""What is still owed of the day's work. It is worked out from the store each time, whatever has run or failed."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Literal

from myor.alerts.heartbeat import heartbeat_is_owed
from myor.alerts.sending import alerts_are_owed
from myor.delivery.owed import next_delivery_due
from myor.errors import InputError
from myor.oversight.lateness import late_events
from myor.publishing.bonds.inbox import day_paths
from myor.publishing.bonds.status import bond_status
from myor.publishing.daily.poller import next_poll_at
from myor.publishing.daily.state import load_states
from myor.publishing.exports.folders import folder_of, latest_folder
from myor.publishing.timing import at
from myor.rates.kuala_lumpur import ZONE
from myor.store import events, timers
from myor.store.database import Store
from myor.store.export_manifest import read_identity
from myor.store.ledger import BONDS
from myor.store.reconciliations import last_reconciliation
from myor.store.versions import newest_version, unannounced_versions

Step = Literal["publish", "files", "asset", "reconcile", "deliver", "alerts", "heartbeat"]

BONDS_ATTEMPT_TIMER = "attempt bonds"
# A restatement of years takes minutes to export, and its own run should be left to finish that.
_TIME_FOR_A_FOLDER = timedelta(seconds=0.5)


@dataclass(frozen=True)
class Owed:
    """`due` may lie ahead, as tomorrow's publication does. `benchmark` is None for alerts."""

    benchmark: str | None
    step: Step
    due: datetime


def owed_work(store: Store) -> list[Owed]:
    """Everything that is owed now or is known to come, earliest first. It writes nothing."""
    now = store.settings.clock()
    with store.snapshot():
        states = load_states(store)
        owed = [Owed(name, "publish", next_poll_at(store, state)) for name, state in states.items()]
        owed += _bonds_to_publish(store)
        for name in [*states, BONDS]:
            steps = list(steps_after_publishing(store, name))
            if due := next_delivery_due(store, name):
                steps.append(Owed(name, "deliver", due))
            owed += steps
            newest = newest_version(store, name)
            is_done = (
                newest and newest["publication_date"] == now.date() and all(each.due > now for each in steps)
            )
            if newest and is_done and heartbeat_is_owed(store, name, now.date()):
                owed.append(Owed(name, "heartbeat", newest["published_at"]))
        is_late_untold = not all(events.is_recorded(store, each) for each in late_events(store))
    if is_late_untold or alerts_are_owed(store):
        owed.append(Owed(None, "alerts", at(now.date(), time.min)))
    return sorted(owed, key=lambda each: each.due)


def steps_after_publishing(store: Store, benchmark: str) -> Iterator[Owed]:
    if (newest := newest_version(store, benchmark)) is None:
        return
    unannounced, latest = unannounced_versions(store, benchmark), latest_folder(store, benchmark)
    folders = [folder_of(store, each) for each in unannounced if each["kind"] != "history"]
    due = newest["published_at"]
    if not store.settings.now:  # a rehearsal's clock stands still, so a later time would never come
        due += len(folders[1:]) * _TIME_FOR_A_FOLDER
    # An Asset event follows the files. So once it is sent, a process that cannot see the folder misses nothing.
    if unannounced or _is_there(latest.parent):
        exported = read_identity(latest)
        if not (exported and exported.change_id == newest["change_id"] and all(map(_is_there, folders))):
            yield Owed(benchmark, "files", due)
    if unannounced:
        yield Owed(benchmark, "asset", due)
    if benchmark != BONDS and last_reconciliation(store, newest) is None:
        yield Owed(benchmark, "reconcile", newest["published_at"])


def _is_there(folder: Path) -> bool:
    """A broken disk must not hide the other work that is owed."""
    with suppress(OSError):
        return folder.is_dir()
    return False


def _bonds_to_publish(store: Store) -> Iterator[Owed]:
    """Once the day's files are there. Files that were refused are not tried again until they change."""
    settings = store.settings
    with suppress(InputError, OSError):  # the scheduled run reports it
        if (status := bond_status(store)) and (paths := day_paths(settings.inbox, status.next_day)):
            changed = datetime.fromtimestamp(max(each.stat().st_ctime for each in paths), ZONE)
            due = at(status.next_day, settings.bonds_time)
            tried = timers.started_at(store, BONDS_ATTEMPT_TIMER)
            if tried is None or tried < max(due, changed):
                yield Owed(BONDS, "publish", max(due, changed) if changed <= settings.clock() else due)
