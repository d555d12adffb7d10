"""Which alerts have gone to which channel."""

from typing import get_args

from myor.formatting import Row
from myor.store.database import Store
from myor.store.events import AlertKind


def next_unsent(store: Store, channel: str) -> Row | None:
    """The oldest alert of the last day that this channel has not had."""
    return store.row(
        """SELECT event_id, run_id, benchmark, publication_date, kind, message FROM ledger.events e
           WHERE kind = ANY(%s) AND recorded_at > now() - interval '1 day'
             AND NOT EXISTS (SELECT FROM ledger.deliveries d WHERE d.event_id = e.event_id AND channel = %s)
           ORDER BY event_id LIMIT 1""",
        list(get_args(AlertKind)),
        channel,
    )


def record(store: Store, event_id: int, channel: str) -> None:
    store.execute("INSERT INTO ledger.deliveries (event_id, channel) VALUES (%s, %s)", event_id, channel)
