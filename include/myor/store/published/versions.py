"""Which benchmarks, versions and changes a reader can see."""

from datetime import date, datetime

from myor.errors import InputError
from myor.formatting import Row
from myor.store.database import REHEARSAL_NOTICE, Store
from myor.store.ledger import BONDS

BENCHMARK_COLUMNS = (
    "benchmark", "title", "currency", "basis", "first_date", "last_date", "next_due_at", "overdue", "change_id",
    "rehearsal",
)  # fmt: skip


def clock(store: Store) -> datetime:
    """The moment by which days are final or overdue."""
    now: datetime = store.value("SELECT clock FROM published.publisher")
    return now


def publishers_notice(store: Store) -> str:
    """The one that the publisher recorded, unless this process has a MYOR_NOTICE of its own."""
    is_own = "notice" in store.settings.model_fields_set
    return (not is_own and store.value("SELECT notice FROM published.notice")) or store.settings.notice


def notice(store: Store) -> str:
    """For a reply or a file, which has no banner to mark a rehearsal."""
    return f"{REHEARSAL_NOTICE} {publishers_notice(store)}" if store.rehearsal else publishers_notice(store)


def benchmarks(store: Store) -> list[Row]:
    """Rows of `published.benchmarks`, without the definition."""
    columns = ", ".join(BENCHMARK_COLUMNS)
    return store.rows(f'SELECT {columns} FROM published.benchmarks ORDER BY benchmark COLLATE "C"')


def stored_names(store: Store) -> list[str]:
    """The rate benchmarks that have publications."""
    sql = 'SELECT benchmark FROM published.benchmarks ORDER BY benchmark COLLATE "C"'
    return [name for (name,) in store.tuples(sql)]


def latest(store: Store, benchmark: str) -> Row | None:
    return store.row("SELECT * FROM published.latest WHERE benchmark = %s", benchmark)


def provisional_dates(store: Store, benchmark: str) -> list[date]:
    """The reference dates whose rate may still be revised."""
    sql = "SELECT reference_date FROM published.days WHERE benchmark = %s AND status = 'provisional'"
    return [day for (day,) in store.tuples(sql, benchmark)]


def find_version(store: Store, benchmark: str, day: date | None = None, version: int | None = None) -> Row:
    """A row of `published.all_versions`: by default of the latest day, in its current version."""
    last_day = store.value(
        """SELECT publication_date FROM (
               SELECT DISTINCT ON (publication_date) publication_date, kind FROM published.all_versions
               WHERE benchmark = %s ORDER BY publication_date DESC, version DESC
           ) current WHERE kind <> 'withdrawal' ORDER BY publication_date DESC LIMIT 1""",
        benchmark,
    )
    if last_day is None:
        raise InputError(f"No {benchmark} is published yet. Run `myor publish` or `myor up`.")
    found = store.rows(
        "SELECT * FROM published.all_versions WHERE (benchmark, publication_date) = %s ORDER BY version",
        (benchmark, day or last_day),
    )
    if not found:
        raise InputError(f"{benchmark} has no publication on {day}. Give a business day up to {last_day}.")
    numbered, current = {row["version"]: row for row in found}, found[-1]["version"]
    if version is not None and version not in numbered:
        raise InputError(
            f"{benchmark} of {day or last_day} has no version {version}. The current one is {current}."
        )
    return numbered[version or current]


def changes_after(store: Store, benchmark: str, change_id: int, limit: int) -> tuple[list[str], list[Row]]:
    """The columns, and about `limit` later versions, oldest first. The last change is given whole."""
    return store.sheet(
        """SELECT * FROM (
               SELECT * FROM published.all_versions WHERE benchmark = %s AND change_id > %s
               ORDER BY change_id FETCH FIRST %s ROWS WITH TIES
           ) page ORDER BY change_id, publication_date""",
        benchmark,
        change_id,
        limit,
    )


def last_changes(store: Store) -> dict[str, int]:
    """The highest `change_id` of each benchmark, the bond indexes included."""
    rows = store.tuples(
        """SELECT benchmark, change_id FROM published.benchmarks
           UNION ALL (SELECT benchmark, change_id FROM published.all_versions WHERE benchmark = %s
                      ORDER BY change_id DESC LIMIT 1)""",
        BONDS,
    )
    return dict(rows)


def last_restore(store: Store) -> datetime | None:
    """When the store last came back from a backup, and so may have lost changes that a consumer has seen."""
    restored_at: datetime | None = store.value("SELECT max(restored_at) FROM published.restores")
    return restored_at
