"""Events: holds, discrepancies, late days and the like. Alerts are sent from this record."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, get_args

from myor.formatting import Row, as_text
from myor.store.database import Store
from myor.store.write_notes import note_write

AlertKind = Literal[
    "late",
    "published_late",
    "failed",
    "carried_forward",
    "republished",
    "held",
    "reconciliation_mismatch",
    "calendar_conflict",
    "late_discrepancy",
    "rate_withdrawn",
    "clock_wrong",
    "approval_requested",
    "restored",
    "disk_nearly_full",
    "delivery_overdue",
    "delivery_failed",
    "delivery_recovered",
]
# An operator's decisions. Nothing can work them out again if a failover loses them.
DecisionKind = Literal["overruled", "dismissed", "accepted"]
EventKind = AlertKind | DecisionKind | Literal["released", "announced", "approval_answered", "heartbeat"]


@dataclass(frozen=True)
class Event:
    """`message` says what happened and what to do. Events with the same key are recorded once.

    The key counts within one benchmark, publication date and kind.
    """

    benchmark: str
    publication_date: date
    kind: EventKind
    message: str
    key: str = ""
    detail: Mapping[str, Any] = field(default_factory=dict)

    @property
    def identity(self) -> tuple[str, date, str, str]:
        return self.benchmark, self.publication_date, self.kind, self.key


def record(store: Store, event: Event, run_id: str | None = None) -> None:
    if event.kind in get_args(DecisionKind):
        what = f"an operator's decision on {event.benchmark} {event.publication_date}"
        note_write(store, what, what)
    store.execute(
        """INSERT INTO ledger.events (benchmark, publication_date, kind, key, message, detail, run_id, happened_at)
           VALUES %s ON CONFLICT DO NOTHING""",
        (
            event.benchmark,
            event.publication_date,
            event.kind,
            event.key,
            event.message,
            json.dumps(event.detail, default=as_text),
            run_id,
            store.settings.clock(),
        ),
    )


def id_of(store: Store, event: Event) -> int:
    sql = "SELECT event_id FROM ledger.events WHERE (benchmark, publication_date, kind, key) = %s"
    return int(store.value(sql, event.identity))


def is_recorded(store: Store, event: Event) -> bool:
    sql = "SELECT true FROM ledger.events WHERE (benchmark, publication_date, kind, key) = %s"
    return bool(store.value(sql, event.identity))


def since(store: Store, benchmark: str, kinds: Sequence[EventKind], first: date = date.min) -> list[Event]:
    """Events about publication days from `first` on, in the order that they happened."""
    rows = store.rows(
        """SELECT benchmark, publication_date, kind, message, key, detail FROM ledger.events
           WHERE benchmark = %s AND kind = ANY(%s) AND publication_date >= %s ORDER BY event_id""",
        benchmark,
        list(kinds),
        first,
    )
    return [Event(**row) for row in rows]


def events_of_day(store: Store, benchmark: str, day: date) -> list[Row]:
    """When each thing that concerns a publication day happened, and its message."""
    return store.rows(
        """SELECT happened_at, message FROM ledger.events
           WHERE (benchmark, publication_date) = %s AND kind NOT IN ('announced', 'heartbeat')
           ORDER BY event_id""",
        (benchmark, day),
    )


def failure_of_run(store: Store, run_id: str) -> str | None:
    message: str | None = store.value(
        "SELECT message FROM ledger.events WHERE kind = 'failed' AND run_id = %s ORDER BY event_id DESC",
        run_id,
    )
    return message
