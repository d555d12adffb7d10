"""The nightly chores that need no Airflow: backups, the check of the store, and a look at the disks."""

import re
import shutil
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import count
from math import ceil
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from myor.errors import MyorError, StoreError, some_of
from myor.oversight.verify import REMEDY, Verification, document_faults, ledger_faults, verify_versions
from myor.publishing.exports.folders import stored_or_exported_benchmarks
from myor.settings import Settings
from myor.store import checks
from myor.store.backup import back_up, restore
from myor.store.database import Store, connect
from myor.store.embedded import EmbeddedServer
from myor.store.events import Event
from myor.store.ledger import stored_benchmarks

_TAKEN_AT = "%Y-%m-%d-%H%M%S"
_NIGHTLY_BACKUP = re.compile(r"nightly-\d{4}-\d\d-\d\d-\d{6}\.dump")
# Kept whatever their age, so that a clock that jumps ahead cannot remove them all.
FEWEST_BACKUPS = 3
_FAULTS_LISTED = 5
# No version or document goes unchecked for longer than this.
ROUND_DAYS = 28
# A night checks at least this many, so its cost stays the same for about eleven years of daily publications.
VERSIONS_A_NIGHT = 100
DOCUMENTS_A_NIGHT = 1000
PROOF_DAYS = 7

Item = TypeVar("Item")


def take_backup(store: Store) -> Path | None:
    """None if nothing is published. Backups of an empty store would in time push out those of a lost one."""
    if not stored_benchmarks(store):
        return None
    folder, now = store.settings.backups, store.settings.clock()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for draft in folder.glob(".nightly-*.part"):  # of a backup that was killed
        draft.unlink()
    names = (folder / f"nightly-{now + timedelta(seconds=later):{_TAKEN_AT}}.dump" for later in count())
    target = next(name for name in names if not name.exists())
    back_up(store, target)
    return target


def remove_old_backups(settings: Settings) -> list[Path]:
    """Removes only nightly backups, and never another file in the folder."""
    oldest = f"{settings.clock() - timedelta(days=settings.backup_keep_days):{_TAKEN_AT}}"
    old = [path for path in _nightly_backups(settings)[:-FEWEST_BACKUPS] if path.stem < f"nightly-{oldest}"]
    for path in old:
        path.unlink()
    return old


def _nightly_backups(settings: Settings) -> list[Path]:
    return [path for path in sorted(settings.backups.glob("*")) if _NIGHTLY_BACKUP.fullmatch(path.name)]


def prove_restore(store: Store) -> Path | None:
    """Restores the newest backup into a server made for that, and returns it. None if one passed in the last week."""
    today, backups = store.settings.clock().date(), _nightly_backups(store.settings)
    last = checks.last_passed(store, "backups").get("restore")
    if not backups or (last and 0 <= (today - last).days < PROOF_DAYS):
        return None
    home = store.settings.home / "restore-trial"
    elsewhere = dict.fromkeys(["database_url", "direct_database_url", "connection_id", "postgres_bin"])
    trial = store.settings.model_copy(update={"home": home, **elsewhere})
    with FileLock(home.with_suffix(".lock")):
        try:
            _remove_server(home)  # A killed trial leaves one.
            restore(trial, backups[-1])
            with connect(trial) as restored:
                _require_newest_versions(restored)
        except MyorError as error:
            raise StoreError(
                f"The backup {backups[-1]} could not be restored in a trial, so do not rely on it. "
                f"No old backup is removed until a trial passes. The cause: {error}"
            ) from None
        finally:
            _remove_server(home)
    checks.record_passed(store, "backups", ["restore"])
    return backups[-1]


def _require_newest_versions(restored: Store) -> None:
    newest = {name: checks.version_keys(restored, name)[-1:] for name in stored_benchmarks(restored)}
    found = [
        fault for each in newest.items() for _, faults in ledger_faults(restored, *each) for fault in faults
    ]
    if found or not newest:
        raise StoreError(f"{some_of(found, _FAULTS_LISTED) or 'it holds no publication'}.")


def _remove_server(home: Path) -> None:
    EmbeddedServer(home).stop()
    shutil.rmtree(home, ignore_errors=True)


def verify_share(store: Store, benchmark: str) -> Verification:
    """The nightly check. Each version is recorded as it passes, so an interrupted check loses no work."""
    keys = _share(store, benchmark, checks.version_keys(store, benchmark), VERSIONS_A_NIGHT)
    return verify_versions(
        store, benchmark, keys[::-1], lambda key: checks.record_passed(store, benchmark, [key])
    )


def verify_documents_share(store: Store) -> list[str]:
    chosen = _share(store, "documents", checks.document_checksums(store), DOCUMENTS_A_NIGHT)
    faults = document_faults(store, chosen)
    checks.record_passed(store, "documents", set(chosen) - faults.keys())
    return list(faults.values())


def _share(store: Store, subject: str, items: Sequence[Item], least: int) -> list[Item]:
    """What has never passed, what is overdue, and what passed longest ago. A fault therefore comes up every night."""
    today, passed = store.settings.clock().date(), checks.last_passed(store, subject)
    # A day in the future was recorded under a wrong clock.
    ages = {each: (today - day).days for each in items if (day := passed.get(str(each))) and day <= today}
    oldest_first = sorted(ages, key=ages.__getitem__, reverse=True)
    can_wait = oldest_first[max(least, ceil(len(ages) / ROUND_DAYS)) :]
    skipped = {each for each in can_wait if ages[each] < ROUND_DAYS}
    return [each for each in items if each not in skipped]


def store_faults(store: Store) -> list[str]:
    found = [
        fault for name in stored_or_exported_benchmarks(store) for fault in verify_share(store, name).faults
    ]
    return list(dict.fromkeys([*verify_documents_share(store), *found]))


def describe_faults(faults: list[str]) -> str:
    listed = "; ".join(faults[:_FAULTS_LISTED])
    unlisted = len(faults) - _FAULTS_LISTED
    more = f"; and {unlisted} more, which `myor verify` lists" if unlisted > 0 else ""
    return f"The nightly check found faults: {listed}{more}. {REMEDY} Old backups are kept until then."


def full_disks(settings: Settings, others: Iterable[Path] = ()) -> list[Event]:
    """An alert for each nearly full disk that holds one of our folders."""
    folders = [settings.home, settings.home / "postgres", settings.exports, settings.backups, *others]
    disks = {folder.stat().st_dev: folder for folder in reversed(folders) if folder.exists()}
    alerts = []
    for folder in disks.values():
        usage = shutil.disk_usage(folder)
        # As df counts, without the blocks that are kept for root.
        percent = 100 * usage.used // max(usage.used + usage.free, 1)
        if percent >= settings.disk_alert_percent:
            message = (
                f"The disk that holds {folder} is {percent}% full, with {usage.free / 1e9:.1f} GB left. "
                "A full disk stops publication. Free some space, or lower MYOR_BACKUP_KEEP_DAYS or "
                "MYOR_AIRFLOW_KEEP_DAYS."
            )
            alerts.append(Event("myor", settings.clock().date(), "disk_nearly_full", message, str(folder)))
    return alerts


def remove_old_logs(folders: Iterable[Path], before: datetime) -> int:
    """Removes the files last written before then, and the folders that this empties. Returns how many files."""
    removed = 0
    for folder in folders:
        # Deepest first, and each judged before any is removed, because a removal makes its folder look new.
        paths = [path for path in sorted(folder.rglob("*"), reverse=True) if not path.is_symlink()]
        for path in [path for path in paths if path.stat().st_mtime < before.timestamp()]:
            if not path.is_dir():
                path.unlink()
                removed += 1
            elif not any(path.iterdir()):
                path.rmdir()
    return removed
