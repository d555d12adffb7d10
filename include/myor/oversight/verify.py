"""Checks versions against their inputs, the calendar against its seals, and every file against the ledger."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from myor.errors import MyorError
from myor.formatting import Row
from myor.publishing.exports import folders
from myor.publishing.exports.files import render
from myor.publishing.exports.folders import folders_set_aside
from myor.publishing.figures import Figures, Fixing, recorded_benchmark, recorded_calendar
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.sources.bnm.replies import BnmRow, parse_reply
from myor.store import declared_days, export_manifest, ledger
from myor.store.database import Store
from myor.store.declared_days import UnsealedEntries
from myor.store.ledger import Content
from myor.store.serving import serving_faults
from myor.store.versions import changes_of, newest_version, versions_by_change

# Given each change in turn with its stored versions, says how they differ from a recomputation.
Recomputer = Callable[[Row, Mapping[date, Content]], Iterator[tuple[date, str]]]

REMEDY = "`myor export` rebuilds files and sets orphans aside. An altered row needs `myor db restore` from a backup."


@dataclass
class Verification:
    versions: int = 0
    folders: int = 0
    faults: list[str] = field(default_factory=list)
    set_aside: list[Path] = field(default_factory=list)


def verify(store: Store, benchmark: str, progress: folders.Progress = iter) -> Verification:
    """Changes nothing, not even a file."""
    result = Verification(set_aside=folders_set_aside(store, benchmark))
    orphans = [each.folder for each in export_manifest.orphans(store, benchmark, store.settings.exports)]
    with store.snapshot():
        _verify_ledger(store, benchmark, result, progress)
        if benchmark != ledger.BONDS and not result.faults:  # a faulty ledger would be named twice
            result.faults += serving_faults(store.connection, benchmark)
        result.faults += calendar_faults(store, benchmark)
        result.faults += [f"{each} is an orphan: the database does not hold its version" for each in orphans]
        for version in progress(folders.exported_versions(store, benchmark)):
            result.folders += 1
            if (folder := folders.folder_of(store, version)) not in orphans:
                result.faults += folders.faults_in(folder, render(store, version))
    with store.locked(benchmark):
        if newest := newest_version(store, benchmark):
            result.folders += 1
            if (latest := folders.latest_folder(store, benchmark)) not in orphans:
                result.faults += folders.faults_in(latest, render(store, newest, with_history=True))
    return result


def _verify_ledger(store: Store, benchmark: str, result: Verification, progress: folders.Progress) -> None:
    by_change = versions_by_change(store, benchmark)
    recompute = _recomputer(store, benchmark)
    previous_seal = ""
    for change in progress(changes_of(store, benchmark)):
        versions = {each.publication_date: each for each in by_change.get(change["change_id"], [])}
        result.versions += len(versions)
        if ledger.seal(previous_seal, change, versions.values()) != change["seal"]:
            result.faults.append(
                f"{benchmark} change {change['change_id']} of {change['published_at']:%Y-%m-%d %H:%M}: its record or "
                "its list of versions was altered, or the change before it was removed"
            )
        previous_seal = change["seal"]
        stored = ledger.contents(store, benchmark, versions.values())
        found = [
            (day, "its rows are not those published")
            for day in stored
            if stored[day].digest != versions[day].digest
        ]
        try:
            found += recompute(change, stored)
        except (MyorError, KeyError, ValueError) as error:
            found += [(day, f"its inputs cannot be computed on: {error}") for day in list(versions)[:1]]
        result.faults += [
            f"{benchmark} {day} version {versions[day].version}: {fault}" for day, fault in sorted(found)
        ]
    result.faults += [
        f"The stored copy of {source} ({sha256[:12]}) was altered"
        for sha256, source in ledger.altered_documents(store)
    ]


def _recomputer(store: Store, benchmark: str) -> Recomputer:
    if benchmark != ledger.BONDS:
        return RateRecomputer(store)
    from myor.publishing.bonds.figures import BondRecomputer  # loads pandas

    return BondRecomputer(store)


def _row_faults(stored: Content, recomputed: Content) -> Iterator[str]:
    """Names each row that is on one side only."""
    for table in ledger.TABLES:
        have, want = set(stored.lines.get(table, ())), set(recomputed.lines.get(table, ()))
        for lines, wording in ((have - want, "holds the wrong row"), (want - have, "lacks the row")):
            unquoted = (line.strip().replace('"', "") for line in sorted(lines))
            yield from (f"{table} {wording} {line}" for line in unquoted)


class RateRecomputer:
    """Replays the ledger, so that each change is computed on the fixings as they then stood."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._fixings: dict[date, Sequence[Fixing]] = {}

    def __call__(self, change: Row, stored: Mapping[date, Content]) -> Iterator[tuple[date, str]]:
        benchmark = recorded_benchmark(change["inputs"])
        replies: dict[str, Mapping[date, BnmRow]] = {}
        for day, content in stored.items():
            self._fixings[day] = [Fixing(*row) for row in content.tables.get("fixings", ())]
        for day in stored:
            for fixing in self._fixings[day]:
                if fixing.origin == "bnm_api" or fixing.origin == "bnm_portal":
                    key = fixing.document or ""
                    if key not in replies:
                        reply = ledger.find_document(self._store, key)
                        replies[key] = parse_reply(fixing.origin, benchmark, reply).rates if reply else {}
                    seen = replies[key].get(fixing.reference_date)
                    if seen is None or Fixing.observed(seen) != fixing:
                        yield (
                            day,
                            f"the fixing of {fixing.reference_date}, {fixing.rate}%, is not as in its raw reply",
                        )
        fixings = {each.reference_date: each for rows in self._fixings.values() for each in rows}
        recomputed = {}
        if fixings:
            recomputed = Figures.compute(benchmark, recorded_calendar(change["inputs"]), fixings).contents(
                stored
            )
        for day, content in stored.items():
            yield from ((day, fault) for fault in _row_faults(content, recomputed.get(day, Content({}))))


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
