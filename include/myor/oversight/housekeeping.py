"""The nightly chores that need no Airflow: a backup, a check of the store, and a look at the disks."""

import re
import shutil
from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

from myor.oversight.verify import REMEDY, verify
from myor.publishing.exports.folders import stored_or_exported_benchmarks
from myor.settings import Settings
from myor.store.backup import back_up
from myor.store.database import Store
from myor.store.events import Event
from myor.store.ledger import stored_benchmarks

_TAKEN_AT = "%Y-%m-%d-%H%M%S"
_NIGHTLY_BACKUP = re.compile(r"nightly-(\d{4}-\d\d-\d\d-\d{6})\.dump")
# Kept whatever their age, so that a clock that jumps ahead cannot remove them all.
FEWEST_BACKUPS = 3
_FAULTS_LISTED = 5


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
    nightly = [
        name for path in sorted(settings.backups.glob("*")) if (name := _NIGHTLY_BACKUP.fullmatch(path.name))
    ]
    old = [settings.backups / name[0] for name in nightly[:-FEWEST_BACKUPS] if name[1] < oldest]
    for path in old:
        path.unlink()
    return old


def store_faults(store: Store) -> list[str]:
    found = (fault for name in stored_or_exported_benchmarks(store) for fault in verify(store, name).faults)
    return list(dict.fromkeys(found))


def describe_faults(faults: list[str]) -> str:
    listed = "; ".join(faults[:_FAULTS_LISTED])
    unlisted = len(faults) - _FAULTS_LISTED
    more = f"; and {unlisted} more, which `myor verify` lists" if unlisted > 0 else ""
    return f"The nightly check of the store found faults: {listed}{more}. {REMEDY} Until then no backup is removed."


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
