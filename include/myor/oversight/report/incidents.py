"""A line of the report, and the lines for the days that went wrong."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise

from myor.formatting import Row
from myor.publishing.daily.state import BenchmarkState
from myor.publishing.figures import Fixing
from myor.store.database import Store
from myor.store.report import rate_before


@dataclass(frozen=True)
class ReportLine:
    """`rate` is what was published or offered, and `other_rate` what replaced it or stands against it."""

    benchmark: str | None
    publication_date: date | None
    kind: str
    reference_date: date | None = None
    rate: Decimal | None = None
    other_rate: Decimal | None = None
    delay_seconds: int | None = None
    cause: str | None = None
    actor: str | None = None
    approver: str | None = None
    at: datetime | None = None

    @property
    def size_bp(self) -> Decimal | None:
        if self.rate is None or self.other_rate is None:
            return None
        return (self.other_rate - self.rate).scaleb(2) + 0  # adding 0 turns 1E+1 into 10

    def as_row(self) -> dict[str, object]:
        return {column: getattr(self, column) for column in COLUMNS}


COLUMNS = (
    "benchmark",
    "publication_date",
    "kind",
    "reference_date",
    "rate",
    "other_rate",
    "size_bp",
    "delay_seconds",
    "cause",
    "actor",
    "approver",
    "at",
)


def without_advice(message: str) -> str:
    """An alert's first sentence says what happened. The rest said what to do at the time."""
    return message.partition(". ")[0].rstrip(".")


_KINDS = {
    "republication": "revised",
    "restatement": "restated",
    "calendar": "restated",
    "withdrawal": "withdrawn",
}
_CAUSES_OF_DELAY = ("held", "calendar_conflict", "carried_forward", "failed")


def substituted_rates(state: BenchmarkState, versions: Mapping[date, Sequence[Row]]) -> Iterator[ReportLine]:
    """Days that went out without BNM's own rate, measured against the real one where that is known."""
    for first, *later in versions.values():
        if kind := {"carried_forward": "carried", "manual": "entered"}.get(first["origin"]):
            day, current = first["reference_date"], [first, *later][-1]
            real = [each.rate for each in state.evidence.candidate_rates.get(day, ())]
            if current["reference_date"] == day and current["rate"] != first["rate"]:
                real.insert(0, current["rate"])
            known = current["kind"] != "withdrawal" and real
            yield _line(state, first, kind, first["rate"], real[0] if known else None)


def new_versions(state: BenchmarkState, versions: Mapping[date, Sequence[Row]]) -> Iterator[ReportLine]:
    """Each day whose rate changed. The days that were only computed again are counted in the first one's cause."""
    steps = [step for each in versions.values() for step in pairwise(each)]
    moved = [(old, new) for old, new in steps if old["rate"] != new["rate"]]
    follow = Counter(new["change_id"] for old, new in steps if old["rate"] == new["rate"])
    listed = {new["change_id"] for _, new in moved}
    for old, new in steps:
        if new["change_id"] not in listed:
            listed.add(new["change_id"])
            follow[new["change_id"]] -= 1
            moved.append((old, new))
    for old, new in moved:
        entry = _line(state, new, _KINDS.get(new["kind"], "restated"), old["rate"], new["rate"])
        more = follow.pop(new["change_id"], 0)
        days = "1 more day" if more == 1 else f"{more} more days"
        yield (
            replace(entry, cause=f"{entry.cause}. {days} computed again on an unchanged rate")
            if more
            else entry
        )


def holds(store: Store, state: BenchmarkState, events: Sequence[Row]) -> Iterator[ReportLine]:
    """The size is the gap between the sources, or else the move from the day before, as that then stood."""
    for event in (each for each in events if each["kind"] == "held"):
        candidate_rates = [Fixing._make(each) for each in event["detail"]["offers"]]
        day, rates = (
            date.fromisoformat(str(candidate_rates[0].reference_date)),
            sorted({Decimal(each.rate) for each in candidate_rates}),
        )
        before = rate_before(store, state.name, day, event["happened_at"])
        yield ReportLine(
            state.name,
            event["publication_date"],
            "held",
            day,
            rates[0] if len(rates) > 1 else before,
            rates[-1],
            cause=without_advice(event["message"]),
            at=event["happened_at"],
        )


def delays(days: Sequence[ReportLine], events: Sequence[Row]) -> Iterator[ReportLine]:
    for day in (each for each in days if each.kind in ("late", "missing")):
        causes = [
            without_advice(each["message"])
            for each in events
            if each["kind"] in _CAUSES_OF_DELAY
            and day.publication_date in (each["publication_date"], each["happened_at"].date())
            and (day.at is None or each["happened_at"] <= day.at)
        ]
        yield replace(day, cause=causes[0] if causes else "No attempt recorded a cause")


def _line(
    state: BenchmarkState, version: Row, kind: str, rate: Decimal | None, other: Decimal | None
) -> ReportLine:
    return ReportLine(
        state.name,
        version["publication_date"],
        kind,
        version["reference_date"],
        rate,
        other,
        cause=version["reason"].rstrip("."),
        actor=version["actor"],
        approver=version["approver"],
        at=version["published_at"],
    )
