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


# An acceptance explains the comparisons made before it, of its own day and of later days.
_NOT_ACCEPTED_SINCE = """NOT EXISTS (
    SELECT FROM ledger.events e WHERE (e.benchmark, kind) = (r.benchmark, 'accepted')
       AND e.publication_date <= r.publication_date AND happened_at > checked_at)"""


def last_reconciliation(store: Store, version: Row) -> Row | None:
    """The version's last comparison, unless a discrepancy has been accepted since."""
    return store.row(
        f"""SELECT compared, mismatches FROM ledger.reconciliations r
            WHERE (benchmark, publication_date, version) = %s AND {_NOT_ACCEPTED_SINCE}
            ORDER BY reconciliation_id DESC LIMIT 1""",
        tuple(version[name] for name in ("benchmark", "publication_date", "version")),
    )


def standing_mismatch(store: Store, benchmark: str) -> Row | None:
    """The last comparison of the latest day that had figures, if they differed and nothing was accepted since."""
    return store.row(
        f"""SELECT publication_date, compared, mismatches FROM (
                SELECT * FROM ledger.reconciliations WHERE benchmark = %s AND compared > 0
                ORDER BY publication_date DESC, reconciliation_id DESC LIMIT 1) r
            WHERE mismatches <> '{{}}' AND {_NOT_ACCEPTED_SINCE}""",
        benchmark,
    )
