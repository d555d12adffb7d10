"""The export folders: which should exist, writing each whole or not at all, and setting orphans aside."""

import ctypes
import io
import logging
import os
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from itertools import count
from pathlib import Path

from myor.errors import MyorError
from myor.formatting import Row
from myor.host.local import sync_folder
from myor.publishing.exports.files import WORKBOOK, checksums, render
from myor.store import export_manifest, restores
from myor.store.database import Store
from myor.store.export_manifest import CHECKSUMS, DOCUMENT, LATEST, is_intact
from myor.store.ledger import stored_benchmarks
from myor.store.published.versions import notice
from myor.store.versions import newest_version, versions_after

log = logging.getLogger("myor.exports")

Progress = Callable[[Sequence[Row]], Iterable[Row]]

NOTICE_FILE = "NOTICE.txt"
# Every change rewrites `latest/`, so a lost one shows there or in these days. `verify` looks at all of them.
_RECENT_DAYS = 30
_AT_CURRENT_FOLDER, _RENAME_EXCHANGE = -100, 2


def folder_of(store: Store, version: Row) -> Path:
    return (
        store.settings.exports / f"{version['benchmark']}/{version['publication_date']}/v{version['version']}"
    )


def latest_folder(store: Store, benchmark: str) -> Path:
    return store.settings.exports / benchmark / LATEST


def exported_versions(
    store: Store, benchmark: str, first: date | None = None, last: date | None = None
) -> list[Row]:
    """The versions that should have a folder. A day loaded as history has none until a span asks for it."""
    versions = versions_after(store, benchmark)

    def is_asked_for(day: date) -> bool:
        return bool(first or last) and (first or day) <= day <= (last or day)

    not_exported = {
        each["publication_date"]
        for each in versions
        if each["kind"] == "history"
        and not is_asked_for(each["publication_date"])
        and not folder_of(store, each).parent.exists()
    }
    return [each for each in versions if each["publication_date"] not in not_exported]


def export(
    store: Store,
    benchmark: str,
    *,
    repair: bool = False,
    first: date | None = None,
    last: date | None = None,
    progress: Progress = iter,
) -> list[Path]:
    """Writes the folders that are missing, and `latest/` if it is behind. `repair` also replaces damaged ones.

    Folders of versions that the ledger does not hold are set aside first.
    """
    written = []
    try:
        set_orphans_aside(store, benchmark, None if repair else _RECENT_DAYS)
        with store.locked(f"export {benchmark}"):
            _write_notice(store, benchmark)
            versions = exported_versions(store, benchmark, first, last)
            for version in progress(versions if repair else _without_folder(store, benchmark, versions)):
                written += _write(store, benchmark, folder_of(store, version), render(store, version))
        # The publishers' lock, so that `latest/` is of one moment and an older one can never replace it.
        with store.locked(benchmark):
            if newest := newest_version(store, benchmark):
                written += _write(
                    store,
                    benchmark,
                    latest_folder(store, benchmark),
                    render(store, newest, with_history=True),
                )
    except OSError as error:
        raise MyorError(
            f"{benchmark} is safe in the database, but its files cannot be written to {store.settings.exports}: "
            f"{error.strerror}. Free space or mend the permissions, then run `myor export`."
        ) from None
    return written


def _without_folder(store: Store, benchmark: str, versions: Sequence[Row]) -> list[Row]:
    root = str(store.settings.exports / benchmark)  # A Path for each of many years' days would be slow.
    return [
        each
        for each in versions
        if not os.access(f"{root}/{each['publication_date']}/v{each['version']}", os.F_OK)
    ]


def faults_in(folder: Path, expected: Mapping[str, bytes]) -> list[str]:
    """How the folder differs from what the ledger says that it should hold."""
    if not folder.is_dir():
        return [f"{folder} is missing"]
    actual = {name: (folder / name).read_bytes() for name in expected if (folder / name).is_file()}
    wanted = dict(expected)
    # Another release of the spreadsheet library may pack the same cells into other bytes.
    if (
        WORKBOOK in actual
        and actual[WORKBOOK] != wanted[WORKBOOK]
        and _cells(actual[WORKBOOK]) == _cells(wanted[WORKBOOK])
    ):
        wanted[WORKBOOK] = actual[WORKBOOK]
        wanted[CHECKSUMS] = checksums(wanted)
    return [
        f"{folder / name} is {'altered' if name in actual else 'missing'}"
        for name in wanted
        if actual.get(name) != wanted[name]
    ]


def _has_same_document(folder: Path, files: Mapping[str, bytes]) -> bool:
    return (folder / DOCUMENT).is_file() and (folder / DOCUMENT).read_bytes() == files[DOCUMENT]


def _cells(workbook: bytes) -> object:
    import openpyxl

    try:
        return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(workbook))}
    except Exception:  # a damaged archive can fail in any way
        return None


def _write(store: Store, benchmark: str, folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    # The first test spares the comparison of two workbooks, which is slow.
    if _has_same_document(folder, files) and not faults_in(folder, files):
        return []
    if folder.name != LATEST and is_intact(folder):  # It is not damaged, but holds another version.
        set_aside(store, folder)
    draft = store.settings.exports / f".draft-{benchmark}-{'latest' if folder.name == LATEST else 'day'}"
    shutil.rmtree(draft, ignore_errors=True)
    # The day's folder is made inside the draft too, so that it never appears empty.
    target = folder if folder.parent.exists() or folder.name == LATEST else folder.parent
    inside = draft / folder.relative_to(target)
    try:
        inside.mkdir(parents=True)
        for name, data in files.items():
            with (inside / name).open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        sync_folder(inside)
        target.parent.mkdir(exist_ok=True)
        _move_into_place(draft, target)
        sync_folder(target.parent)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return [folder]


def _write_notice(store: Store, benchmark: str) -> None:
    """Beside the folders and not in them, because the notice may change and a version's files may not."""
    path, text = store.settings.exports / NOTICE_FILE, f"{notice(store)}\n".encode()
    if not path.is_file() or path.read_bytes() != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".draft-{benchmark}-notice")
        draft.write_bytes(text)
        draft.replace(path)


def _move_into_place(draft: Path, target: Path) -> None:
    """Swaps in one step where the system can. Elsewhere the folder is absent for an instant, but never partial."""
    if target.exists():
        swap = getattr(ctypes.CDLL(None), "renameat2", None)
        if (
            swap
            and swap(_AT_CURRENT_FOLDER, bytes(draft), _AT_CURRENT_FOLDER, bytes(target), _RENAME_EXCHANGE)
            == 0
        ):
            return
        old = draft.with_name(f"{draft.name}.old")
        shutil.rmtree(old, ignore_errors=True)
        target.rename(old)
        shutil.rmtree(old)
    draft.rename(target)


def stored_or_exported_benchmarks(store: Store) -> list[str]:
    """A restored store may never have heard of a benchmark that has folders."""
    root = store.settings.exports
    orphaned = (
        name
        for name in export_manifest.exported_benchmarks(root)
        if export_manifest.orphans(store, name, root)
    )
    return sorted({*stored_benchmarks(store), *orphaned})


def set_orphans_aside(store: Store, benchmark: str, last_days: int | None) -> None:
    """All of them, if there is one among the last days."""
    if not export_manifest.orphans(store, benchmark, store.settings.exports, last_days):
        return
    # Committed before anything moves, so that a crash in between cannot hide the loss.
    with store.locked("restore"):
        restores.record_if_noticed(store)
    with store.locked(f"export {benchmark}"):
        for orphan in export_manifest.orphans(store, benchmark, store.settings.exports):
            set_aside(store, orphan.folder)


def set_aside(store: Store, folder: Path) -> None:
    """Moves it out of consumers' sight. It is the only record of a lost version, so it is never deleted."""
    place = store.settings.orphans / folder.relative_to(store.settings.exports)
    names = (place.with_name(f"{place.name}.{turn}") if turn > 1 else place for turn in count(1))
    target = next(name for name in names if not name.exists())
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(folder, target)
    if folder.name != LATEST:
        with suppress(OSError):  # the day has other versions
            folder.parent.rmdir()
    log.warning("Set aside %s as %s, because the database does not hold that version.", folder, target)


def folders_set_aside(store: Store, benchmark: str) -> list[Path]:
    return export_manifest.folders_in(store.settings.orphans / benchmark)
