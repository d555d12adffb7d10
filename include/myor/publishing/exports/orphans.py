"""Moves the folders of lost versions out of consumers' sight. They are the only record left, so none is deleted."""

import logging
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path

from myor.store import export_manifest, restores
from myor.store.database import Store
from myor.store.ledger import stored_benchmarks

log = logging.getLogger("myor.exports")


def stored_or_exported_benchmarks(store: Store) -> list[str]:
    """A restored store may never have heard of a benchmark that has folders."""
    root = store.settings.exports
    orphaned = (
        name
        for name in export_manifest.exported_benchmarks(root)
        if export_manifest.orphans(store, name, root)
    )
    return sorted({*stored_benchmarks(store), *orphaned})


def set_orphans_aside(store: Store, benchmark: str) -> None:
    if not export_manifest.orphans(store, benchmark, store.settings.exports):
        return
    # Committed before anything moves, so that a crash in between cannot hide the loss.
    with store.locked("restore"):
        restores.record_if_noticed(store)
    with store.locked(f"export {benchmark}"):
        for orphan in export_manifest.orphans(store, benchmark, store.settings.exports):
            set_aside(store, orphan.folder)


def set_aside(store: Store, folder: Path) -> None:
    place = store.settings.orphans / folder.relative_to(store.settings.exports)
    names = (place.with_name(f"{place.name}.{turn}") if turn > 1 else place for turn in count(1))
    target = next(name for name in names if not name.exists())
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(folder, target)
    if folder.name != export_manifest.LATEST:
        with suppress(OSError):  # the day has other versions
            folder.parent.rmdir()
    log.warning("Set aside %s as %s, because the database does not hold that version.", folder, target)


def folders_set_aside(store: Store, benchmark: str) -> list[Path]:
    """What has been set aside."""
    return export_manifest.folders_in(store.settings.orphans / benchmark)
