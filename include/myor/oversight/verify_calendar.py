"""Names the operators' calendar entries that are no longer as they were made."""

import re
from collections.abc import Iterator
from datetime import date

from myor.publishing.figures import recorded_calendar
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.store import declared_days
from myor.store.database import Store
from myor.store.declared_days import UnsealedEntries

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
