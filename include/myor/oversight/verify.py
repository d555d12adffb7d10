"""Checks versions against their inputs, the calendar against its seals, and every file against the ledger."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from pathlib import Path

from myor.errors import MyorError
from myor.oversight.recompute import recomputer
from myor.publishing.exports import folders
from myor.publishing.exports.files import render
from myor.publishing.figures import recorded_calendar
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.store import checks, declared_days, export_manifest, ledger
from myor.store.checks import VersionKey
from myor.store.database import Store
from myor.store.declared_days import UnsealedEntries
from myor.store.ledger import Content, Version
from myor.store.serving import serving_faults
from myor.store.versions import newest_version

Progress = Callable[[Sequence[VersionKey]], Iterable[VersionKey]]

_VERSIONS_AT_ONCE = 50

REMEDY = (
    "If a file is named, run `myor export`, which writes it again and sets orphans aside. "
    "If a row is named, restore a backup with `myor db restore`."
)


@dataclass
class Verification:
    versions: int = 0
    folders: int = 0
    faults: list[str] = field(default_factory=list)
    set_aside: list[Path] = field(default_factory=list)


def verify(store: Store, benchmark: str, progress: Progress = iter) -> Verification:
    """Checks everything. It changes nothing, not even a file."""
    result = verify_versions(store, benchmark, progress(checks.version_keys(store, benchmark)[::-1]))
    result.faults[:0] = document_faults(store, checks.document_checksums(store)).values()
    return result


def verify_versions(
    store: Store,
    benchmark: str,
    newest_first: Iterable[VersionKey],
    on_pass: Callable[[VersionKey], None] = lambda key: None,
) -> Verification:
    """Checks these versions with their folders, and all that consumers read now. `on_pass` hears of each good one."""
    result = Verification(set_aside=folders.folders_set_aside(store, benchmark))
    orphans = [each.folder for each in export_manifest.orphans(store, benchmark, store.settings.exports)]
    exported = {
        VersionKey(each["change_id"], each["publication_date"]): each
        for each in folders.exported_versions(store, benchmark)
    }
    in_rows: list[str] = []
    in_files: list[str] = []
    for key, row_faults in ledger_faults(store, benchmark, newest_first):
        file_faults = []
        if version := exported.get(key):
            result.folders += 1
            if (folder := folders.folder_of(store, version)) not in orphans:
                file_faults = folders.faults_in(folder, render(store, version))
        result.versions += key.publication_date is not None
        in_rows[:0], in_files[:0] = row_faults, file_faults
        if not row_faults and not file_faults:
            on_pass(key)
    with store.snapshot():
        if benchmark != ledger.BONDS and not in_rows:  # A faulty ledger would be named twice.
            in_rows += serving_faults(store.connection, benchmark)
        in_rows += calendar_faults(store, benchmark)
    in_files[:0] = [f"{each} is an orphan: the database does not hold its version" for each in orphans]
    with store.locked(benchmark):
        if newest := newest_version(store, benchmark):
            result.folders += 1
            if (latest := folders.latest_folder(store, benchmark)) not in orphans:
                in_files += folders.faults_in(latest, render(store, newest, with_history=True))
    result.faults = list(dict.fromkeys([*in_rows, *in_files]))
    return result


def document_faults(store: Store, checksums: Collection[str]) -> dict[str, str]:
    altered = checks.altered_documents(store, checksums).items()
    return {sha256: f"The stored copy of {source} ({sha256[:12]}) was altered" for sha256, source in altered}


def ledger_faults(
    store: Store, benchmark: str, keys: Iterable[VersionKey]
) -> Iterator[tuple[VersionKey, list[str]]]:
    """It needs no snapshot, because a change is never altered once it is written."""
    recompute = recomputer(store, benchmark)
    for change_id, group in groupby(keys, lambda key: key.change_id):
        change, versions = checks.sealed_change(store, change_id)
        by_day, broken_seal = {each.publication_date: each for each in versions}, []
        if ledger.seal(change["previous_seal"], change, versions) != change["seal"]:
            broken_seal.append(
                f"{benchmark} change {change_id} of {change['published_at']:%Y-%m-%d %H:%M}: its record or "
                "its list of versions was altered, or the change before it was removed"
            )
        wanted = [by_day[key.publication_date] for key in group if key.publication_date]
        if not wanted:
            yield VersionKey(change_id, None), broken_seal
        for version, content in _with_rows(store, benchmark, wanted):
            found = [] if content.digest == version.digest else ["its rows are not those published"]
            try:
                found += recompute(change, version.publication_date, content)
            except (MyorError, KeyError, ValueError) as error:
                found.append(f"its inputs cannot be computed on: {error}")
            name = f"{benchmark} {version.publication_date} version {version.version}"
            yield (
                VersionKey(change_id, version.publication_date),
                [*broken_seal, *(f"{name}: {fault}" for fault in sorted(found))],
            )


def _with_rows(
    store: Store, benchmark: str, versions: Sequence[Version]
) -> Iterator[tuple[Version, Content]]:
    for at in range(0, len(versions), _VERSIONS_AT_ONCE):
        batch = versions[at : at + _VERSIONS_AT_ONCE]
        yield from zip(batch, ledger.contents(store, benchmark, batch).values(), strict=True)


# The reason that a calendar change gave its versions, before entries had seals.
_REASON = re.compile(r"(\d{4}-\d\d-\d\d) (closed|opened): (.*)", re.DOTALL)


def calendar_faults(store: Store, benchmark: str) -> list[str]:
    faults: dict[date, str] = {}
    for entry in declared_days.broken_seals(store):
        if not entry["present"]:
            faults[entry["day"]] = "was removed"
        elif entry["sealed"]:
            faults[entry["day"]] = "was altered, or the entry before it was removed"
        else:
            faults[entry["day"]] = "has no seal, so myor did not make it"
    if old := declared_days.before_seals(store, benchmark):
        for day in _contradicted_days(old):
            faults.setdefault(day, "was altered, added or removed: it is not what was published on")
    return [f"The calendar entry for {day} {fault}" for day, fault in sorted(faults.items())]


def _contradicted_days(old: UnsealedEntries) -> Iterator[date]:
    """An entry may have been edited before it got its seal. What was published on it was sealed all along."""
    made = {(str(e["day"]), e["closed"], e["reason"], e["actor"], e["approver"]) for e in old.entries}
    for version in old.versions:
        if said := _REASON.fullmatch(version["reason"]):
            day, state, reason = said.groups()
            if (day, state == "closed", reason, version["actor"], version["approver"]) not in made:
                yield date.fromisoformat(day)
    inputs, published_at = old.last_change["inputs"], old.last_change["published_at"]
    if "calendar" not in inputs:
        return
    declared = KUALA_LUMPUR.declare(
        {
            e["day"]: e["reason"] if e["closed"] else None
            for e in old.entries
            if e["declared_at"] <= published_at
        }
    )
    # Not the days ahead, whose forecast a later release may have corrected.
    first = date.fromisoformat(inputs["calendar"]["first"])
    last = min(date.fromisoformat(inputs["calendar"]["last"]), published_at.date())
    published_on = recorded_calendar(inputs).closed_weekdays(first, last)
    yield from declared.closed_weekdays(first, last).keys() ^ published_on.keys()
