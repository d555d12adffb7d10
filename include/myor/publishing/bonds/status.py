"""Whether the bond indexes are published, and when the next are due."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from myor.dag_names import BONDS_PUBLISH, named
from myor.publishing.bonds.inbox import inbox_days
from myor.publishing.current import stored_calendar
from myor.publishing.timing import at
from myor.store.database import Store
from myor.store.events import Event
from myor.store.ledger import BONDS
from myor.store.versions import newest_version

State = Literal["waiting", "published", "revised", "late", "holiday"]


@dataclass(frozen=True)
class BondStatus:
    """The first three fields describe the latest publication, and the rest the next."""

    publication_date: date | None
    version: int | None
    published_at: datetime | None
    state: State
    next_day: date
    due_at: datetime
    late: Event | None


def bond_status(store: Store) -> BondStatus | None:
    """None where bonds are not in use: nothing is published, and the inbox has no day's folder."""
    settings, calendar = store.settings, stored_calendar(store, BONDS)
    now, newest = settings.clock(), newest_version(store, BONDS)
    if newest:
        next_day = calendar.add(newest["publication_date"], 1)
    elif days := inbox_days(settings.inbox):
        next_day = calendar.following(days[0])
    else:
        return None
    due = at(next_day, settings.bonds_due_time)
    late = None
    state: State
    if due <= now:
        message = (
            f"The bond indexes of {next_day} were due at {due:%H:%M} and are not published. Put that day's securities "
            f"and prices files in {settings.inbox / str(next_day)}. If they are there, read the last run of "
            f"{named(BONDS_PUBLISH)}, or run `myor bonds publish` to see what is wrong."
        )
        state, late = "late", Event(BONDS, next_day, "late", message)
    elif newest and newest["publication_date"] == now.date():
        state = "revised" if newest["version"] > 1 else "published"
    else:
        state = "waiting" if calendar.is_business_day(now.date()) else "holiday"
    day, version, published_at = (
        (newest or {}).get(name) for name in ("publication_date", "version", "published_at")
    )
    return BondStatus(day, version, published_at, state, next_day, due, late)
