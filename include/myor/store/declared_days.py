"""The days that operators have closed or opened."""

from dataclasses import dataclass
from datetime import date

from myor.cells import Row
from myor.store.database import Store
from myor.store.ledger import Authority


@dataclass(frozen=True)
class Declaration:
    day: date
    closed: bool
    reason: str

    @property
    def override(self) -> dict[date, str | None]:
        """In the form that `Calendar.declare` takes."""
        return {self.day: self.reason if self.closed else None}


def record(store: Store, declaration: Declaration, authority: Authority) -> None:
    store.execute(
        "INSERT INTO ledger.calendar_entries (day, closed, reason, actor, approver, declared_at) VALUES %s",
        (*vars(declaration).values(), authority.actor, authority.approver, store.settings.clock()),
    )


def entries(store: Store) -> dict[date, Row]:
    """The latest word on each day."""
    return {row["day"]: row for row in store.rows("SELECT * FROM ledger.calendar_entries ORDER BY entry_id")}


def overrides(store: Store) -> dict[date, str | None]:
    return {day: entry["reason"] if entry["closed"] else None for day, entry in entries(store).items()}
