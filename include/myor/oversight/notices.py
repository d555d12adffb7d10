"""The warnings that stand for a benchmark, each with the kind of form that resolves it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal

from myor.oversight.lateness import late_event, overdue
from myor.oversight.reconcile import Reconciliation
from myor.publishing.daily.conflicts import standing_conflicts
from myor.publishing.publication import Publication
from myor.publishing.standing import Published
from myor.publishing.timing import final_at
from myor.rates.index import compute_index
from myor.store import events
from myor.store.database import Store
from myor.store.events import Event

FORECAST_HORIZON = timedelta(days=92)
DISCREPANCY_MEMORY = timedelta(days=31)

Remedy = Literal["backfill", "republish", "restate", "calendar"]


@dataclass(frozen=True)
class Notice:
    """Something to look at, and the kind of form that resolves it."""

    text: str
    remedy: Remedy | None = None
    urgent: bool = True


def notices_for(
    store: Store,
    published: Published,
    hold: Event | None,
    latest: Publication | None,
    reconciliation: Reconciliation | None,
) -> Iterator[Notice]:
    """The most pressing first."""
    now = store.settings.clock()
    if hold:
        yield Notice(hold.message, _remedy_for_a_rate(store, hold.publication_date))
    yield from (Notice(event.message, "calendar") for event in standing_conflicts(store, published))
    if not hold and (due := overdue(published, now)):
        yield Notice(late_event(published, due).message, "backfill")
    yield from _doubts(store, published, latest, reconciliation, now.date())
    yield from _caveats(published, now.date())


def _remedy_for_a_rate(store: Store, publication_date: date) -> Remedy:
    return "republish" if store.settings.clock() < final_at(store.settings, publication_date) else "restate"


def _doubts(
    store: Store,
    published: Published,
    latest: Publication | None,
    reconciliation: Reconciliation | None,
    today: date,
) -> Iterator[Notice]:
    if latest and latest.fixing and latest.fixing["origin"] == "carried_forward":
        text = f"The rate for {latest.fixing['reference_date']} is carried forward, not BNM's own."
        yield Notice(text, _remedy_for_a_rate(store, latest.version["publication_date"]))
    if reconciliation and reconciliation.mismatches:
        yield Notice(f"Our figures differ from BNM's: {reconciliation.mismatches[0]}.", "restate")
    for event in events.since(
        store, published.benchmark.name, ("late_discrepancy",), today - DISCREPANCY_MEMORY
    ):
        fixing = published.fixings.get(date.fromisoformat(event.detail["reference_date"]))
        if fixing and fixing.rate != Decimal(event.detail["rate"]):
            yield Notice(event.message, "restate")


def _caveats(published: Published, today: date) -> Iterator[Notice]:
    calendar = published.calendar
    coming = calendar.closed_weekdays(today, today + FORECAST_HORIZON)
    if forecast := [str(day) for day in coming if calendar.certainty(day) == "forecast"]:
        text = (
            f"The next three months rest on forecast holidays: {', '.join(forecast)}. "
            "Confirm each with `myor calendar close` once it is gazetted."
        )
        yield Notice(text, "calendar", urgent=False)
    if published.fixings:
        history = published.history()
        warnings = (compute_index(history, name).warning for name in published.benchmark.methodologies)
        yield from (Notice(text, urgent=False) for text in warnings if text)
