"""Which alerts each channel has had, and who is sending the others."""

from collections.abc import Collection
from typing import get_args

from myor.formatting import Row
from myor.store.database import Store
from myor.store.events import AlertKind

# A sender renews its claims while it waits. Those of a killed or frozen sender end after this.
CLAIM_SECONDS = 45
_CLAIM_ENDS = f"now() + interval '{CLAIM_SECONDS} seconds'"
# The first releases recorded one delivery, `email`, for all the recipients.
_IS_SENT = """EXISTS (SELECT FROM ledger.deliveries d WHERE d.event_id = e.event_id
                        AND d.channel IN (name, split_part(name, ' ', 1)))"""


def unsent(store: Store, channels: Collection[str]) -> list[Row]:
    """A row for each alert and channel that has not had it, oldest first, with the last `fault` if it has failed.

    A new channel gets the alerts of the last day. One that has failed is tried for a week.
    """
    return store.rows(
        f"""SELECT e.event_id, run_id, benchmark, publication_date, kind, message, key, name AS channel, fault,
                   coalesce(not_before <= now(), true) AS is_due
            FROM ledger.events e CROSS JOIN unnest(%s) AS name
            LEFT JOIN ledger.alert_attempts a ON (a.event_id, a.channel) = (e.event_id, name)
            WHERE kind = ANY(%s) AND recorded_at > now() - interval '7 days' AND NOT {_IS_SENT}
              AND (recorded_at > now() - interval '1 day' OR not_before IS NOT NULL)
            ORDER BY e.event_id""",
        list(channels),
        list(get_args(AlertKind)),
    )


def claim(store: Store, event_id: int, channel: str) -> bool:
    """Whether this process is the one to send it."""
    return bool(
        store.value(
            f"""INSERT INTO ledger.alert_attempts
                SELECT event_id, name, {_CLAIM_ENDS} FROM (VALUES (%s, %s)) AS e (event_id, name) WHERE NOT {_IS_SENT}
                ON CONFLICT (event_id, channel) DO UPDATE SET not_before = excluded.not_before
                WHERE alert_attempts.not_before <= now() RETURNING true""",
            event_id,
            channel,
        )
    )


def renew_claim(store: Store, event_id: int, channel: str) -> None:
    sql = f"UPDATE ledger.alert_attempts SET not_before = {_CLAIM_ENDS} WHERE (event_id, channel) = %s"
    store.execute(sql, (event_id, channel))


def record_sent(store: Store, event_id: int, channel: str) -> None:
    sql = "INSERT INTO ledger.deliveries (event_id, channel) VALUES %s ON CONFLICT DO NOTHING"
    store.execute(sql, (event_id, channel))


def record_failure(store: Store, event_id: int, channel: str, fault: str, *, back_off: bool) -> None:
    """With `back_off`, the next try waits for a quarter of the alert's age."""
    store.execute(
        """UPDATE ledger.alert_attempts a SET fault = %s, not_before = now() + (now() - recorded_at) * %s
           FROM ledger.events e WHERE e.event_id = a.event_id AND (a.event_id, channel) = %s""",
        fault,
        0.25 if back_off else 0,
        (event_id, channel),
    )


def late_days_now_out(store: Store) -> list[Row]:
    """The first version of each day that raised `late`, if it came out in the last day and no alert has said so."""
    return store.rows(
        """SELECT benchmark, publication_date, published_at, run_id, origin
           FROM (SELECT benchmark, publication_date, 1 AS version FROM ledger.events WHERE kind = 'late'
                 EXCEPT SELECT benchmark, publication_date, 1 FROM ledger.events WHERE kind = 'published_late') AS late
           JOIN ledger.all_versions USING (benchmark, publication_date, version)
           LEFT JOIN ledger.fixings USING (benchmark, publication_date, version)
           WHERE published_at > %s - interval '1 day' ORDER BY change_id, publication_date""",
        store.settings.clock(),
    )
