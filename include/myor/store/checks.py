"""What `verify` reads, one change at a time, and the record of what housekeeping has found to be good."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import Any, NamedTuple

from myor.formatting import Row
from myor.store.database import Store
from myor.store.ledger import Version


class VersionKey(NamedTuple):
    """`publication_date` is None for a change whose versions were all removed."""

    change_id: int
    publication_date: date | None

    def __str__(self) -> str:
        return f"{self.change_id} {self.publication_date}"


def version_keys(store: Store, benchmark: str) -> list[VersionKey]:
    """Oldest change first."""
    sql = """SELECT change_id, publication_date FROM ledger.changes
             LEFT JOIN ledger.versions USING (benchmark, change_id) WHERE benchmark = %s ORDER BY 1, 2"""
    return [*map(VersionKey._make, store.tuples(sql, benchmark))]


def sealed_change(store: Store, change_id: int) -> tuple[Row, list[Version]]:
    """A row of `ledger.changes` with its `previous_seal`, and its versions."""
    (change,) = store.rows(
        """SELECT *, coalesce((SELECT seal FROM ledger.changes WHERE benchmark = c.benchmark
                               AND change_id < c.change_id ORDER BY change_id DESC LIMIT 1), '') AS previous_seal
           FROM ledger.changes c WHERE change_id = %s""",
        change_id,
    )
    rows = store.tuples(
        """SELECT publication_date, version, kind, reason, digest FROM ledger.versions
           WHERE change_id = %s AND benchmark = %s""",
        change_id,
        change["benchmark"],
    )
    return change, [Version(*row) for row in rows]


def every_fixing(store: Store, benchmark: str) -> list[tuple[Any, ...]]:
    """Each version's change id, publication date and fixing, oldest change first. A withdrawal's fixing is nulls."""
    return store.tuples(
        """SELECT change_id, publication_date, reference_date, rate, volume, origin, document
           FROM ledger.versions LEFT JOIN ledger.fixings USING (benchmark, publication_date, version)
           WHERE benchmark = %s ORDER BY change_id, publication_date""",
        benchmark,
    )


def bond_close_before(store: Store, day: date, change_id: int) -> str | None:
    """The checksum of the last earlier close of the bond indexes, as it stood after that change."""
    close: str | None = store.value(
        """SELECT close FROM (SELECT DISTINCT ON (publication_date) benchmark, publication_date, version
                              FROM ledger.versions WHERE benchmark = 'bonds' AND publication_date < %s
                               AND change_id <= %s ORDER BY publication_date DESC, version DESC) AS days
           JOIN ledger.bond_inputs USING (benchmark, publication_date, version)
           ORDER BY publication_date DESC LIMIT 1""",
        day,
        change_id,
    )
    return close


def document_checksums(store: Store) -> list[str]:
    return [sha256 for (sha256,) in store.tuples("SELECT sha256 FROM ledger.documents ORDER BY 1")]


def altered_documents(store: Store, among: Collection[str]) -> dict[str, str]:
    """The source of each document that no longer matches its checksum, by that checksum."""
    sql = """SELECT sha256, source FROM ledger.documents
             WHERE sha256 = ANY(%s) AND encode(sha256(body), 'hex') <> sha256"""
    return dict(store.tuples(sql, list(among)))


def last_passed(store: Store, subject: str) -> dict[str, date]:
    return dict(store.tuples("SELECT item, passed_on FROM ledger.passed_checks WHERE subject = %s", subject))


def record_passed(store: Store, subject: str, items: Iterable[object]) -> None:
    store.execute(
        """INSERT INTO ledger.passed_checks SELECT %s, unnest(%s::text[]), %s
           ON CONFLICT (subject, item) DO UPDATE SET passed_on = excluded.passed_on""",
        subject,
        sorted(map(str, items)),
        store.settings.clock().date(),
    )
