"""The days that operators have closed or opened."""

from dataclasses import dataclass
from datetime import date

from myor.formatting import Row
from myor.store.database import Store
from myor.store.ledger import Authority
from myor.store.write_notes import note_write

# What the seal of the entry `e` must be.
_SEAL = """encode(sha256(convert_to(coalesce(
    (SELECT seal FROM ledger.calendar_seals WHERE entry_id < e.entry_id ORDER BY entry_id DESC LIMIT 1), ''
) || e.text, 'UTF8')), 'hex')"""


@dataclass(frozen=True)
class Declaration:
    day: date
    closed: bool
    reason: str

    @property
    def why_closed(self) -> str | None:
        """As `Calendar` has it: None for a day that is open."""
        return self.reason if self.closed else None


def record(store: Store, declaration: Declaration, authority: Authority) -> None:
    """The caller holds the benchmarks' locks, so that entries are sealed one after another."""
    what = f"the calendar entry for {declaration.day}"
    note_write(store, what, what)
    entry_id = store.value(
        """INSERT INTO ledger.calendar_entries (day, closed, reason, actor, approver, declared_at) VALUES %s
           RETURNING entry_id""",
        (*vars(declaration).values(), authority.actor, authority.approver, store.settings.clock()),
    )
    store.execute(
        f"""INSERT INTO ledger.calendar_seals SELECT entry_id, day, {_SEAL}
            FROM ledger.calendar_entry_texts e WHERE entry_id = %s""",
        entry_id,
    )


def entries(store: Store) -> dict[date, Row]:
    """The latest entry for each day."""
    return {row["day"]: row for row in store.rows("SELECT * FROM ledger.calendar_entries ORDER BY entry_id")}


def overrides(store: Store) -> dict[date, str | None]:
    return {day: entry["reason"] if entry["closed"] else None for day, entry in entries(store).items()}


def broken_seals(store: Store) -> list[Row]:
    """The `entry_id` and `day` of each entry that is not as sealed, and whether it is `sealed` and `present`."""
    return store.rows(
        f"""SELECT entry_id, coalesce(s.day, e.day) AS day, s.seal IS NOT NULL AS sealed, e.text IS NOT NULL AS present
            FROM ledger.calendar_seals s FULL JOIN ledger.calendar_entry_texts e USING (entry_id)
            WHERE s.seal IS DISTINCT FROM {_SEAL} ORDER BY entry_id"""
    )


@dataclass(frozen=True)
class UnsealedEntries:
    """The entries made before sealing began, with the benchmark's last change and versions of that time."""

    entries: list[Row]
    last_change: Row
    versions: list[Row]


def before_seals(store: Store, benchmark: str) -> UnsealedEntries | None:
    last = store.row(
        """SELECT * FROM ledger.changes JOIN ledger.changes_before_seals USING (benchmark, change_id)
           WHERE benchmark = %s""",
        benchmark,
    )
    if last is None:
        return None
    return UnsealedEntries(
        store.rows(
            "SELECT * FROM ledger.calendar_entries WHERE entry_id <= %s ORDER BY entry_id", last["entry_id"]
        ),
        last,
        store.rows(
            """SELECT DISTINCT reason, actor, approver FROM ledger.all_versions
               WHERE benchmark = %s AND change_id <= %s AND kind IN ('calendar', 'withdrawal')""",
            benchmark,
            last["change_id"],
        ),
    )
