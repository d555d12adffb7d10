"""What each consumer has been sent, and what has been published since."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from myor.formatting import Row
from myor.store.database import Store
from myor.store.ledger import Authority

# Whether the consumer may have been sent the day of version `v` before that version was published.
_MAY_HOLD = """EXISTS (
    SELECT FROM ledger.delivery_attempts a WHERE (a.consumer, a.benchmark) = (%s, v.benchmark) AND a.fault IS NULL
      AND a.through_date >= v.publication_date AND a.change_id < v.change_id)"""
# Null for a withdrawn day, and for the bond indexes, which have no provisional period.
_FINAL_AT = """(
    SELECT final_at FROM published.days d
    WHERE (d.benchmark, d.publication_date) = (v.benchmark, v.publication_date))"""


@dataclass(frozen=True)
class Delivery:
    """`versions` is by publication date. With it the consumer holds all days from `from_date` to `through_date`."""

    consumer: str
    benchmark: str
    change_id: int
    from_date: date
    through_date: date
    versions: Mapping[date, int]
    withdrawn: Sequence[date]
    withdrawn_reference_dates: Sequence[date]

    @property
    def dates(self) -> list[date]:
        return sorted([*self.versions, *self.withdrawn])


@dataclass(frozen=True)
class Receipt:
    receipt_id: int
    delivery: Delivery
    name: str | None
    sha256: str | None
    destination: str
    is_repeat: bool
    actor: str
    due_at: datetime
    delivered_at: datetime


def record_receipt(
    store: Store,
    delivery: Delivery,
    authority: Authority,
    *,
    name: str | None,
    sha256: str | None,
    destination: str,
    due_at: datetime,
    is_repeat: bool,
) -> None:
    row = {
        **vars(delivery),
        "days": list(delivery.versions),
        "versions": list(delivery.versions.values()),
        "name": name,
        "sha256": sha256,
        "destination": destination,
        "is_repeat": is_repeat,
        "actor": authority.actor,
        "run_id": authority.run_id,
        "due_at": due_at,
        "delivered_at": store.settings.clock(),
    }
    store.execute(f"INSERT INTO ledger.receipts ({', '.join(row)}) VALUES %s", tuple(row.values()))


def require_lock(store: Store) -> None:
    """Fails if the server has ended this transaction, as it does when its holder freezes."""
    store.execute("SELECT")


def last_receipt(store: Store, consumer: str, benchmark: str) -> Receipt | None:
    where = "(consumer, benchmark) = %s AND NOT is_repeat ORDER BY receipt_id DESC LIMIT 1"
    return next(iter(_receipts(store, where, (consumer, benchmark))), None)


def latest_receipts(store: Store, count: int) -> list[Receipt]:
    """Of all consumers, newest first."""
    return _receipts(store, "true ORDER BY receipt_id DESC LIMIT %s", count)


def receipts_from(store: Store, consumer: str, change_id: int) -> list[Receipt]:
    """The first deliveries of that change and of later ones, oldest first."""
    where = "consumer = %s AND change_id >= %s AND NOT is_repeat ORDER BY receipt_id"
    return _receipts(store, where, consumer, change_id)


def _receipts(store: Store, where: str, *parameters: object) -> list[Receipt]:
    found = []
    for row in store.rows(f"SELECT * FROM ledger.receipts WHERE {where}", *parameters):
        cells = {**row, "versions": dict(zip(row["days"], row["versions"], strict=True))}
        cells["delivery"] = Delivery(*(cells[name] for name in Delivery.__dataclass_fields__))
        found.append(Receipt(*(cells[name] for name in Receipt.__dataclass_fields__)))
    return found


def names_sent_by(store: Store, run_id: str) -> list[str]:
    sql = "SELECT name || ' to ' || consumer FROM ledger.receipts WHERE run_id = %s AND name IS NOT NULL ORDER BY 1"
    return [text for (text,) in store.tuples(sql, run_id)]


def is_name_taken(store: Store, consumer: str, name: str) -> bool:
    return bool(store.value("SELECT true FROM ledger.receipts WHERE (consumer, name) = %s", (consumer, name)))


def attempts_after(store: Store, consumer: str, benchmark: str, receipt_id: int) -> list[Row]:
    """Oldest first."""
    sql = """SELECT change_id, through_date, fault, attempted_at FROM ledger.delivery_attempts
             WHERE (consumer, benchmark, after_receipt_id) = %s ORDER BY attempt_id"""
    return store.rows(sql, (consumer, benchmark, receipt_id))


def record_attempt(store: Store, delivery: Delivery, after_receipt_id: int, fault: str | None = None) -> None:
    key = (delivery.consumer, delivery.benchmark, after_receipt_id)
    store.execute(
        """INSERT INTO ledger.delivery_attempts
           (consumer, benchmark, after_receipt_id, change_id, through_date, fault, attempted_at) VALUES %s""",
        (*key, delivery.change_id, delivery.through_date, fault, store.settings.clock()),
    )


def versions_beyond(
    store: Store, consumer: str, benchmark: str, first: date, held: Delivery | None
) -> list[Row]:
    """Every version from the day `first` on that `held` does not cover, by day and oldest first."""
    covered = (held.change_id, held.from_date, held.through_date) if held else (0, first, first)
    return store.rows(
        f"""SELECT publication_date, version, kind, change_id, published_at, {_FINAL_AT} AS final_at,
                   kind = 'withdrawal' AND {_MAY_HOLD} AS may_hold
            FROM ledger.all_versions v WHERE benchmark = %s AND publication_date >= %s
              AND (change_id > %s OR publication_date < %s OR publication_date > %s)
            ORDER BY publication_date, version""",
        *(consumer, benchmark, first, *covered),
    )


def last_restore(store: Store) -> tuple[int, datetime] | None:
    """The change id just before those that follow the restore, which no change has, and when it was recorded."""
    rows = store.tuples(
        "SELECT first_change_id - 1, restored_at FROM ledger.restores ORDER BY 1 DESC LIMIT 1"
    )
    return (rows[0][0], rows[0][1]) if rows else None


def lost_days(store: Store, benchmark: str, after: date, before: date) -> list[date]:
    """The days between those dates that a restore lost, and that have not been published again."""
    sql = """SELECT DISTINCT publication_date FROM ledger.lost_versions l
             WHERE benchmark = %s AND publication_date > %s AND publication_date < %s AND NOT EXISTS (
                 SELECT FROM serving.days d
                 WHERE (d.benchmark, d.publication_date) = (l.benchmark, l.publication_date))
               AND benchmark IN (SELECT benchmark FROM serving.benchmarks)"""
    return [day for (day,) in store.tuples(sql, benchmark, after, before)]


def dropped_reference_dates(
    store: Store, benchmark: str, days: Collection[date], through: date
) -> list[date]:
    """The reference dates that these days once had a rate for, and that no day up to `through` now has."""
    sql = """SELECT reference_date FROM ledger.fixings WHERE benchmark = %s AND publication_date = ANY(%s)
             EXCEPT SELECT reference_date FROM serving.days WHERE benchmark = %s AND publication_date <= %s
             ORDER BY 1"""
    return [day for (day,) in store.tuples(sql, benchmark, list(days), benchmark, through)]


def delivered_versions(store: Store, delivery: Delivery) -> list[Row]:
    """Rows of `ledger.all_versions`, oldest day first. A withdrawn day has that of its withdrawal."""
    return store.rows(
        """SELECT DISTINCT ON (publication_date) * FROM ledger.all_versions WHERE benchmark = %s AND (
               (publication_date, version) IN (SELECT * FROM unnest(%s::date[], %s::integer[]))
               OR (publication_date = ANY(%s) AND kind = 'withdrawal' AND change_id <= %s))
           ORDER BY publication_date, version DESC""",
        *(delivery.benchmark, list(delivery.versions), list(delivery.versions.values())),
        *(delivery.withdrawn, delivery.change_id),
    )


def revised_versions(store: Store, consumer: str, benchmark: str, since: datetime) -> list[Row]:
    """Each version after that moment that replaced another, with the addresses that were `notified` of its change."""
    return store.rows(
        f"""SELECT v.*, {_MAY_HOLD} AS may_hold, {_FINAL_AT} AS final_at,
                   ARRAY(SELECT address FROM ledger.revision_notices n
                         WHERE (n.consumer, n.change_id) = (%s, v.change_id)) AS notified
            FROM ledger.all_versions v WHERE benchmark = %s AND published_at > %s AND version > 1
            ORDER BY change_id, publication_date""",
        *(consumer, consumer, benchmark, since),
    )


def record_notice(store: Store, consumer: str, change_id: int, address: str, refusal: str | None) -> None:
    sql = "INSERT INTO ledger.revision_notices (consumer, change_id, address, refusal, sent_at) VALUES %s"
    store.execute(sql, (consumer, change_id, address, refusal, store.settings.clock()))


def was_alerted(store: Store, key: str) -> bool:
    """Whether an alert about a delivery has this key, or a key that starts with it and a space."""
    sql = """SELECT true FROM ledger.events WHERE kind IN ('delivery_overdue', 'delivery_failed')
             AND starts_with(key || ' ', %s) LIMIT 1"""
    return bool(store.value(sql, f"{key} "))


def delivery_record(store: Store, first: date, last: date, overdue_after: timedelta) -> list[Row]:
    """For each consumer and benchmark: how many deliveries those days had, how many were late, and the slowest."""
    return store.rows(
        """SELECT consumer, benchmark, count(*) AS deliveries, count(*) FILTER (WHERE delay >= %s) AS late,
                  max(delay) AS longest_seconds, max(change_id) AS change_id, max(delivered_at) AS last_at,
                  max(through_date) AS through_date
           FROM ledger.receipts,
                LATERAL (SELECT greatest(extract(epoch FROM delivered_at - due_at), 0)::bigint) d (delay)
           WHERE NOT is_repeat AND delivered_at::date BETWEEN %s AND %s GROUP BY 1, 2 ORDER BY 1, 2""",
        *(overdue_after.total_seconds(), first, last),
    )
