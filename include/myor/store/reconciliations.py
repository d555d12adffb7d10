"""The record of each comparison with BNM's own figures."""

from collections.abc import Sequence
from datetime import date

from myor.formatting import Row
from myor.store.database import Store


def record(
    store: Store, benchmark: str, day: date, version: int, compared: int, mismatches: Sequence[str]
) -> None:
    store.execute(
        """INSERT INTO ledger.reconciliations (benchmark, publication_date, version, compared, mismatches, checked_at)
           VALUES %s""",
        (benchmark, day, version, compared, list(mismatches), store.settings.clock()),
    )


def checked_versions(store: Store, benchmark: str) -> set[tuple[date, int]]:
    sql = "SELECT publication_date, version FROM ledger.reconciliations WHERE benchmark = %s"
    return set(store.tuples(sql, benchmark))


def last_reconciliation(store: Store, version: Row) -> Row | None:
    """The version's last comparison, unless a discrepancy has been accepted since."""
    return store.row(
        """SELECT compared, mismatches FROM ledger.reconciliations r WHERE (benchmark, publication_date, version) = %s
             AND NOT EXISTS (SELECT FROM ledger.events e WHERE (e.benchmark, kind) = (r.benchmark, 'accepted')
                             AND happened_at > checked_at)
           ORDER BY reconciliation_id DESC LIMIT 1""",
        tuple(version[name] for name in ("benchmark", "publication_date", "version")),
    )
