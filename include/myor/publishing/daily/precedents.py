"""What the store remembers, beside the current figures, that bears on how BNM's answers are taken."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from myor.publishing.daily.holds import Holds
from myor.publishing.standing import Published
from myor.sources.bnm.replies import Observation
from myor.store import events
from myor.store.database import Store


@dataclass(frozen=True)
class Precedents:
    """`overruled` and `ever_published` go by reference date; an overruling with no source is of both.

    `seen_open` are the days on which BNM was seen to publish. `dismissed` are calendar conflicts, as a day and
    what BNM suggested, on which an operator has sided with the calendar.
    """

    holds: Holds
    overruled: Collection[tuple[date, Decimal, str | None]]
    ever_published: Collection[tuple[date, Decimal]]
    seen_open: Collection[date]
    dismissed: Collection[tuple[date, str]]

    @classmethod
    def load(cls, store: Store, published: Published, first: date) -> "Precedents":
        name = published.benchmark.name
        _, fixings = store.table(
            """SELECT reference_date, rate, origin LIKE 'bnm%%', publication_date, published_at::date
               FROM ledger.all_fixings WHERE benchmark = %s AND reference_date >= %s""",
            name,
            first,
        )
        return cls(
            Holds.load(store, name),
            _overruled(store, published, first),
            {(day, rate) for day, rate, *_ in fixings},
            {day for *_, from_bnm, day, written_on in fixings if from_bnm and day == written_on},
            dismissed_conflicts(store, name),
        )

    def is_overruled(self, seen: Observation) -> bool:
        return any(
            (seen.reference_date, seen.rate, source) in self.overruled for source in (seen.source, None)
        )


def dismissed_conflicts(store: Store, benchmark: str) -> set[tuple[date, str]]:
    return {(event.publication_date, event.key) for event in events.since(store, benchmark, ("dismissed",))}


def _overruled(store: Store, published: Published, first: date) -> set[tuple[date, Decimal, str | None]]:
    """An overruling lasts as long as the operator's choice stands."""
    overruled = set()
    for event in events.since(store, published.benchmark.name, ("overruled",), first):
        fixing = published.fixings.get(date.fromisoformat(event.detail["reference_date"]))
        if fixing and (fixing.origin in ("manual", "file") or fixing.rate == Decimal(event.detail["chosen"])):
            overruled.add((fixing.reference_date, Decimal(event.detail["rate"]), event.detail["source"]))
    return overruled
