"""Holds: a doubtful rate waits, with what each source offered, until an operator or BNM settles it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from myor.publishing.figures import Fixing
from myor.settings import Settings
from myor.store import events
from myor.store.database import Store
from myor.store.events import Event


def implausible_move(settings: Settings, previous: Decimal | None, rate: Decimal) -> str | None:
    if previous is None or abs(rate - previous) * 100 <= settings.max_move_bp:
        return None
    move = (abs(rate - previous) * 100).normalize()
    return f"{rate}% is {move:f} bp from {previous}%, beyond the bound of {settings.max_move_bp} bp"


@dataclass(frozen=True)
class Holds:
    """A benchmark's `held` and `released` events, in order. Days here are publication dates."""

    benchmark: str
    record: Sequence[Event]

    @classmethod
    def load(cls, store: Store, benchmark: str) -> "Holds":
        return cls(benchmark, events.since(store, benchmark, ("held", "released")))

    def open_on(self, day: date) -> Event | None:
        last = self._of(day)[-1:]
        return last[0] if last and last[0].kind == "held" else None

    def offers(self, day: date) -> list[Fixing]:
        """What the sources gave when the day was held."""
        hold = self.open_on(day)
        return [
            Fixing(date.fromisoformat(reference), Decimal(rate), volume and Decimal(volume), origin, document)
            for reference, rate, volume, origin, document in (hold.detail["offers"] if hold else [])
        ]

    def hold(self, day: date, message: str, offers: Sequence[Fixing]) -> Event:
        """The same offers again are the same hold, and so raise no second alert."""
        current = self.open_on(day)
        same = {(each.origin, each.rate) for each in offers} == {
            (each.origin, each.rate) for each in self.offers(day)
        }
        key = current.key if current and same else str(len(self._of(day)))
        return Event(self.benchmark, day, "held", message, key, {"offers": offers})

    def release(self, day: date) -> list[Event]:
        """The event that ends the day's hold, if it has one."""
        hold = self.open_on(day)
        return [Event(self.benchmark, day, "released", "The hold has ended.", hold.key)] if hold else []

    def _of(self, day: date) -> list[Event]:
        return [event for event in self.record if event.publication_date == day]
