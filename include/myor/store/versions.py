"""Which versions and changes there are. A version here is a row of `ledger.all_versions`."""

from datetime import date
from typing import NamedTuple

from myor.formatting import Row
from myor.store.database import Store


class LedgerPosition(NamedTuple):
    """A benchmark's last change and the last calendar entry. Work based on an earlier position is stale."""

    change: int
    calendar: int


def ledger_position(store: Store, benchmark: str) -> LedgerPosition:
    rows = store.tuples(
        """SELECT (SELECT coalesce(max(change_id), 0) FROM ledger.changes WHERE benchmark = %s),
                  (SELECT coalesce(max(entry_id), 0) FROM ledger.calendar_entries)""",
        benchmark,
    )
    return LedgerPosition(*rows[0])


def newest_ids(store: Store) -> tuple[int, ...]:
    """These change as soon as anything is written that a daily decision depends on."""
    rows = store.tuples(
        """SELECT (SELECT max(change_id) FROM ledger.changes), (SELECT max(entry_id) FROM ledger.calendar_entries),
                  (SELECT max(answer_id) FROM ledger.answers), (SELECT max(event_id) FROM ledger.events)"""
    )
    return rows[0]


def first_day_written_since(store: Store, benchmark: str, change_id: int, seal: str) -> date:
    """`date.max` if there is none. `date.min` if the ledger does not hold that change, as after a restore."""
    rows = store.tuples(
        """SELECT (SELECT min(publication_date) FROM (
               SELECT publication_date FROM ledger.versions v
               WHERE v.benchmark = c.benchmark AND v.change_id > c.change_id OFFSET 0) AS written)
           FROM ledger.changes c WHERE (benchmark, change_id, seal) = %s""",
        (benchmark, change_id, seal),
    )
    return (rows[0][0] or date.max) if rows else date.min


def versions_on(store: Store, benchmark: str, day: date) -> list[Row]:
    """Oldest first."""
    return store.rows(
        "SELECT * FROM ledger.all_versions WHERE (benchmark, publication_date) = %s ORDER BY version",
        (benchmark, day),
    )


def versions_after(store: Store, benchmark: str, change_id: int = 0) -> list[Row]:
    """Every version that later changes wrote, by day."""
    return store.rows(
        """SELECT * FROM ledger.all_versions WHERE benchmark = %s AND change_id > %s
           ORDER BY publication_date, version""",
        benchmark,
        change_id,
    )


def unannounced_versions(store: Store, benchmark: str) -> list[Row]:
    """Those written since the benchmark's last Asset event, by day."""
    last = store.value(
        """SELECT key::bigint FROM ledger.events WHERE (benchmark, kind) = (%s, 'announced')
           ORDER BY key::bigint DESC LIMIT 1""",
        benchmark,
    )
    return versions_after(store, benchmark, last or 0)


def latest_days(store: Store, benchmark: str, count: int) -> list[date]:
    """The last publication dates that are not withdrawn, newest first."""
    return [version["publication_date"] for version in _newest_versions(store, benchmark, count)]


def newest_version(store: Store, benchmark: str) -> Row | None:
    return next(iter(_newest_versions(store, benchmark, 1)), None)


def versions_by_run(store: Store, run_id: str) -> list[Row]:
    """For each benchmark that a run wrote: how many days, and the last of them with its version and rate."""
    return store.rows(
        """SELECT DISTINCT ON (benchmark) benchmark, publication_date, version, kind, rate,
                  count(*) OVER (PARTITION BY benchmark) AS versions
           FROM ledger.all_versions LEFT JOIN ledger.fixings USING (benchmark, publication_date, version)
           WHERE run_id = %s ORDER BY benchmark, publication_date DESC, version DESC""",
        run_id,
    )


def _newest_versions(store: Store, benchmark: str, count: int) -> list[Row]:
    return store.rows(
        """SELECT * FROM ledger.current_versions WHERE benchmark = %s AND kind <> 'withdrawal'
           ORDER BY publication_date DESC LIMIT %s""",
        benchmark,
        count,
    )
