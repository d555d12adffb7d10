"""What one run of a DAG has done."""

from myor.formatting import Row
from myor.store.database import Store


def versions_by_run(store: Store, run_id: str) -> list[Row]:
    """For each benchmark that a run wrote: how many days, and the last of them with its version and rate."""
    return store.rows(
        """SELECT DISTINCT ON (benchmark) benchmark, publication_date, version, kind, rate,
                  count(*) OVER (PARTITION BY benchmark) AS versions
           FROM ledger.all_versions LEFT JOIN ledger.fixings USING (benchmark, publication_date, version)
           WHERE run_id = %s ORDER BY benchmark, publication_date DESC, version DESC""",
        run_id,
    )


def failure_of_run(store: Store, run_id: str) -> str | None:
    message: str | None = store.value(
        "SELECT message FROM ledger.events WHERE kind = 'failed' AND run_id = %s ORDER BY event_id DESC",
        run_id,
    )
    return message
