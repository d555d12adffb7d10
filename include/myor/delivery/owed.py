"""What each consumer holds and is owed, worked out from the ledger and the receipts each time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Literal

from myor.dag_names import DELIVER, named
from myor.delivery.consumers import Consumer, find_consumer, load_consumers
from myor.errors import InputError
from myor.formatting import Row
from myor.publishing.timing import at
from myor.rates.calendar import ONE_DAY
from myor.store import events, receipts
from myor.store.database import Store
from myor.store.events import Event
from myor.store.ledger import BONDS
from myor.store.receipts import Delivery, Receipt

OVERDUE_AFTER = timedelta(minutes=10)
# An e-mail about a revision is tried for this long. It also spares a new address the revisions of past years.
NOTICE_PERIOD = timedelta(days=7)

State = Literal["up to date", "waiting for final", "due", "failing", "overdue"]


@dataclass(frozen=True)
class Position:
    """One consumer's position in one benchmark.

    `owed` is what to send now. `due_at` is since when, or else when a day that is held back becomes final.
    """

    consumer: Consumer
    benchmark: str
    receipt: Receipt | None
    owed: Delivery | None
    due_at: datetime | None
    attempts: Sequence[Row]
    now: datetime

    @property
    def receipt_id(self) -> int:
        return self.receipt.receipt_id if self.receipt else 0

    @property
    def fault(self) -> str | None:
        return next((each["fault"] for each in reversed(self.attempts) if each["fault"]), None)

    @property
    def state(self) -> State:
        if self.owed is None or self.due_at is None:
            return "waiting for final" if self.due_at else "up to date"
        return "overdue" if self.now - self.due_at >= OVERDUE_AFTER else "failing" if self.fault else "due"

    @property
    def alert_key(self) -> str:
        """The same until the next receipt, so that one outage raises one alert."""
        return f"{self.consumer.name} {self.benchmark} {self.receipt_id}"

    @property
    def warning(self) -> str | None:
        if self.owed is None or self.state == "due":
            return None
        why = self.fault or f"No run has sent it. Check that {named(DELIVER)} is on, or run `myor deliver`."
        return (
            f"{self.consumer.name} has not received {self.benchmark} of {span(self.owed.dates)}, "
            f"which was due at {self.due_at:%H:%M on %Y-%m-%d}. {why}"
        )


@dataclass(frozen=True)
class Notice:
    """An e-mail that is owed. `versions` are those of one change, for the days that the consumer may have read."""

    address: str
    versions: Sequence[Row]


def span(days: Sequence[date]) -> str:
    return str(days[0]) if len(days) == 1 else f"{len(days):,} days from {days[0]} to {days[-1]}"


def served_consumers(store: Store) -> list[Consumer]:
    """A rehearsal's figures never go to a live consumer, nor live figures to a consumer of drills."""
    return [each for each in load_consumers(store.settings) if not each.why_not_served(store.rehearsal)]


def chosen_consumers(store: Store, name: str | None) -> list[Consumer]:
    if name is None:
        return served_consumers(store)
    consumer = find_consumer(load_consumers(store.settings), name, store.settings)
    if why := consumer.why_not_served(store.rehearsal):
        raise InputError(why)
    return [consumer]


def positions(store: Store, consumers: Sequence[Consumer]) -> list[Position]:
    return [position(store, each, name) for each in consumers if each.terms.to for name in each.benchmarks]


def position(store: Store, consumer: Consumer, benchmark: str) -> Position:
    now, first = store.settings.clock(), consumer.terms.first_date
    receipt, restore = receipts.last_receipt(store, consumer.name, benchmark), receipts.last_restore(store)
    last = receipt.delivery if receipt else None
    # A restore loses receipts with the changes, so nothing tells which days the consumer holds wrongly. It gets all.
    restored_at = restore[1] if restore and last and last.change_id < restore[0] else None
    held = None if restored_at else last
    found = receipts.versions_beyond(store, consumer.name, benchmark, first, held)
    waits = consumer.terms.when == "final"
    final_at: dict[date, datetime] = {
        row["publication_date"]: row["final_at"] for row in found if waits and row["final_at"]
    }
    held_back = min((day for day, moment in final_at.items() if now < moment), default=date.max)

    current: dict[date, Row] = {}
    since: list[datetime] = []
    for day, group in groupby(found, lambda row: row["publication_date"]):
        versions = list(group)
        if versions[-1]["kind"] == "withdrawal":
            is_owed = versions[-1]["may_hold"] and versions[-1]["change_id"] > (last.change_id if last else 0)
        else:
            is_owed = day < held_back
        if is_owed:
            current[day] = versions[-1]
            published_at: datetime = versions[0]["published_at"]
            since.append(max(published_at, final_at.get(day, published_at)))
    if not current:
        return Position(consumer, benchmark, receipt, None, final_at.get(held_back), (), now)

    attempts = receipts.attempts_after(store, consumer.name, benchmark, receipt.receipt_id if receipt else 0)
    sent = {day: row["version"] for day, row in current.items() if row["kind"] != "withdrawal"}
    through = max([*sent, min(last.through_date, held_back - ONE_DAY) if last else date.min])
    withdrawn = current.keys() - sent.keys()
    if restore and last:
        withdrawn.update(receipts.lost_days(store, benchmark, max(last.through_date, first), through))
    # A restore counts as a change, so that what is sent after it gets a name of its own.
    change_ids = [each["change_id"] for each in current.values()]
    owed = Delivery(
        consumer.name,
        benchmark,
        max(*change_ids, last.change_id if last else 0, restore[0] if restore else 0),
        first,
        through,
        sent,
        sorted(withdrawn),
        receipts.dropped_reference_dates(store, benchmark, current, through) if withdrawn else [],
    )
    if last is None or first < last.from_date:
        # Old days are new to this consumer. They are due at once, but overdue only some time after the first attempt.
        due_at = attempts[0]["attempted_at"] if attempts else max(*since, now - OVERDUE_AFTER / 2)
    else:
        due_at = restored_at or min(since)
    return Position(consumer, benchmark, receipt, owed, due_at, attempts, now)


def owed_notices(store: Store, consumer: Consumer, benchmark: str) -> Iterator[Notice]:
    if not consumer.terms.notify:
        return
    revised = receipts.revised_versions(
        store, consumer.name, benchmark, store.settings.clock() - NOTICE_PERIOD
    )

    def may_have_read(version: Row) -> bool:
        day = version["publication_date"]
        final_at = version["final_at"] or at(day, store.settings.final_time)
        was_final = benchmark == BONDS or version["published_at"] >= final_at
        by_itself = consumer.reads_for_itself and (consumer.terms.when == "published" or was_final)
        return day >= consumer.terms.first_date and (version["may_hold"] or by_itself)

    for _, group in groupby(filter(may_have_read, revised), lambda row: row["change_id"]):
        versions = list(group)
        for address in dict.fromkeys(consumer.terms.notify):
            if address not in versions[0]["notified"]:
                yield Notice(address, versions)


def next_delivery_due(store: Store, benchmark: str) -> datetime | None:
    """Since when, or from when, a delivery or an e-mail about a revision is owed to any consumer."""
    try:
        consumers = [each for each in served_consumers(store) if benchmark in each.benchmarks]
    except InputError:  # Running again would not mend the file. `record_overdue` raises its alert.
        return None
    due = [position(store, each, benchmark).due_at for each in consumers if each.terms.to]
    due += [
        one.versions[0]["published_at"] for each in consumers for one in owed_notices(store, each, benchmark)
    ]
    return min(filter(None, due), default=None)


def delivery_warnings(store: Store) -> list[str]:
    try:
        return [each.warning for each in positions(store, served_consumers(store)) if each.warning]
    except InputError as error:
        return [nothing_is_sent(error)]


def record_overdue(store: Store, run_id: str | None = None) -> None:
    """Raises one alert for each delivery that is overdue, and one a day for a bad file of consumers."""
    today = store.settings.clock().date()
    try:
        found = positions(store, served_consumers(store))
    except InputError as error:
        events.record(
            store, Event("myor", today, "delivery_failed", nothing_is_sent(error), str(error)), run_id
        )
        return
    for each in found:
        if each.state == "overdue" and not receipts.was_alerted(store, each.alert_key):
            message = f"{each.warning} It is tried again every minute."
            events.record(
                store, Event(each.benchmark, today, "delivery_overdue", message, each.alert_key), run_id
            )


def nothing_is_sent(error: InputError) -> str:
    return f"No consumer gets anything until this is corrected. {error}"
