"""Sends what is owed. A lock for each consumer keeps its deliveries in order, however many runs overlap."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from itertools import count
from pathlib import PurePath
from typing import Any

from myor.delivery.consumers import Consumer
from myor.delivery.layouts import Layout, Parcel, RowCache
from myor.delivery.owed import (
    Position,
    chosen_consumers,
    position,
    positions,
    record_overdue,
    span,
)
from myor.delivery.threads import Result, in_threads
from myor.delivery.transports import DeliveryFailed, Mail, Transport, transport_of
from myor.errors import InputError, MyorError, UsageError, some_of
from myor.store import events, receipts
from myor.store.database import Store, connect
from myor.store.events import Event
from myor.store.ledger import Authority
from myor.store.receipts import Delivery, Receipt
from myor.store.versions import newest_version


class _MustDelete(DeliveryFailed):
    """A withdrawal that the layout cannot express."""


def deliver(
    store: Store, authority: Authority, name: str | None = None, *, deleted: Collection[date] = ()
) -> list[Result]:
    """Sends the files that are owed. `deleted` are withdrawn days that the named consumer has deleted by hand."""
    if deleted and name is None:
        raise UsageError("Name the consumer that has deleted the day.")
    run = _Run(store, authority, deleted)

    def behind() -> list[Consumer]:
        found = [each for each in positions(store, chosen_consumers(store, name)) if each.owed]
        # Those that failed last time go last, in case there are more consumers than threads.
        return [each.consumer for each in sorted(found, key=lambda each: bool(each.fault))]

    try:
        return in_threads(behind(), run.serve, behind)
    finally:
        with suppress(MyorError):
            record_overdue(store, authority.run_id)


def deliver_again(
    store: Store, authority: Authority, change_id: int, name: str | None = None
) -> list[Result]:
    consumers = [
        each for each in chosen_consumers(store, name) if each.terms.to and _repeats(store, each, change_id)
    ]
    if not consumers:
        raise InputError(
            f"Change {change_id} has not been delivered to {name or 'any consumer'}. "
            "`myor consumers list` shows the last change of each."
        )
    run = _Run(store, authority)
    return in_threads(consumers, lambda consumer: run.repeat(consumer, change_id))


def previews(store: Store, name: str | None, again: int | None) -> Iterator[tuple[Consumer, Parcel]]:
    """The files that `deliver` or `deliver_again` would send."""
    cache = RowCache()
    for consumer in (each for each in chosen_consumers(store, name) if each.terms.to):
        layout = Layout(consumer)
        if again is None:
            deliveries = [each.owed for each in positions(store, [consumer]) if each.owed]
        else:
            deliveries = [each.delivery for each in _repeats(store, consumer, again)]
        for delivery in deliveries:
            if again is None:
                _require_expressible(layout, delivery, ())
            yield consumer, layout.parcel(store, delivery, cache)


def try_consumers(store: Store, consumers: Sequence[Consumer], *, may_mail: bool = False) -> list[Result]:
    """Writes the last day in each layout without sending it, and tries each login and folder."""

    def try_out(consumer: Consumer) -> Iterator[Result]:
        layout = Layout(consumer)
        with connect(store.settings, read_only=True) as own:
            for name in consumer.benchmarks:
                if newest := newest_version(own, name):
                    day = newest["publication_date"]
                    versions = {day: newest["version"]}
                    sample = Delivery(consumer.name, name, newest["change_id"], day, day, versions, [], [])
                    layout.parcel(own, sample, RowCache())
        with transport_of(store.settings, consumer) as transport:
            transport.open()
            if may_mail or not isinstance(transport, Mail):
                yield Result(consumer.name, transport.try_out())

    return in_threads([each for each in consumers if each.terms.to], try_out)


@dataclass(frozen=True)
class _Run:
    store: Store
    authority: Authority
    deleted: Collection[date] = ()
    cache: RowCache = field(default_factory=RowCache)

    def serve(self, consumer: Consumer) -> Iterator[Result]:
        unreachable: DeliveryFailed | None = None
        with connect(self.store.settings) as store, transport_of(store.settings, consumer) as transport:

            def opened() -> Transport:
                """A destination that has failed is not waited for again for the next benchmark."""
                nonlocal unreachable
                if unreachable:
                    raise unreachable
                try:
                    transport.open()
                except DeliveryFailed as error:
                    unreachable = error
                    raise
                return transport

            for benchmark in consumer.benchmarks:
                while True:
                    with store.locked(f"deliver {consumer.name}", wait_seconds=0):
                        if (now := position(store, consumer, benchmark)).owed is None:
                            break
                        result = self._attempt(store, now, now.owed, opened)
                    if result:
                        yield result
                        if result.failed:
                            break

    def _attempt(
        self, store: Store, now: Position, owed: Delivery, opened: Callable[[], Transport]
    ) -> Result | None:
        """None when it has only recorded that it is about to send, which must be committed first."""
        consumer, today = now.consumer, now.now.date()
        try:
            layout, parcel = Layout(consumer), None
            _require_expressible(layout, owed, self.deleted)
            if owed.versions or layout.can_withdraw:
                parcel = _under_a_new_name(store, consumer, layout.parcel(store, owed, self.cache))
                transport = opened()
                begun = {
                    (each["change_id"], each["through_date"]) for each in now.attempts if not each["fault"]
                }
                if (owed.change_id, owed.through_date) not in begun:
                    receipts.record_attempt(store, owed, now.receipt_id)
                    return None
                transport.put(parcel, _subject(store, owed), partial(receipts.require_lock, store))
        except (DeliveryFailed, InputError) as error:
            if str(error) != now.fault:
                receipts.record_attempt(store, owed, now.receipt_id, str(error))
                # Waiting does not mend these, so their alert is not held back for ten minutes.
                if isinstance(error, _MustDelete | InputError):
                    message = f"{consumer.name} gets no {owed.benchmark}. {error}"
                    self._alert(
                        store,
                        Event(owed.benchmark, today, "delivery_failed", message, f"{now.alert_key} {error}"),
                    )
            return Result(consumer.name, f"{_what(owed)} was not delivered. {error}", failed=True)
        receipts.record_receipt(
            store,
            owed,
            self.authority,
            **_sent(consumer, parcel),
            due_at=now.due_at or now.now,
            is_repeat=False,
        )
        if now.attempts and receipts.was_alerted(store, now.alert_key):
            message = f"{consumer.name} has now received {_what(owed)}. Nothing more needs to be done."
            self._alert(store, Event(owed.benchmark, today, "delivery_recovered", message, now.alert_key))
        if parcel is None:
            return Result(
                consumer.name, f"It is recorded that it has deleted {owed.benchmark} of {span(owed.dates)}."
            )
        return Result(consumer.name, f"Delivered {_what(owed)} as {parcel.name}.")

    def repeat(self, consumer: Consumer, change_id: int) -> Iterator[Result]:
        layout = Layout(consumer)
        with connect(self.store.settings) as store, transport_of(store.settings, consumer) as transport:
            transport.open()
            with store.locked(f"deliver {consumer.name}"):
                for receipt in _repeats(store, consumer, change_id):
                    parcel = layout.parcel(store, receipt.delivery, self.cache)
                    if parcel.sha256 == receipt.sha256:
                        parcel = replace(parcel, name=str(receipt.name))
                    else:  # The layout has changed, and other bytes need another name.
                        parcel = _under_a_new_name(store, consumer, parcel)
                    transport.put(
                        parcel, _subject(store, receipt.delivery), partial(receipts.require_lock, store)
                    )
                    sent, now = _sent(consumer, parcel), store.settings.clock()
                    receipts.record_receipt(
                        store, receipt.delivery, self.authority, **sent, due_at=now, is_repeat=True
                    )
                    yield Result(
                        consumer.name, f"Delivered {_what(receipt.delivery)} again, as {parcel.name}."
                    )

    def _alert(self, store: Store, event: Event) -> None:
        events.record(store, event, self.authority.run_id)


def _repeats(store: Store, consumer: Consumer, change_id: int) -> Sequence[Receipt]:
    """The deliveries of that change, and the later ones that replaced any of its days, so that no old figure wins."""
    chosen: list[Receipt] = []
    days: set[tuple[str, date]] = set()
    # A deleted reference date may have come back under any later publication date.
    with_deletions: set[str] = set()
    for receipt in receipts.receipts_from(store, consumer.name, change_id):
        own = {(receipt.delivery.benchmark, day) for day in receipt.delivery.dates}
        if (
            receipt.delivery.change_id == change_id
            or days & own
            or receipt.delivery.benchmark in with_deletions
        ):
            if receipt.delivery.withdrawn and days & own and not Layout(consumer).can_withdraw:
                raise InputError(
                    f"Change {change_id} holds a day that has since been withdrawn, and the layout of "
                    f"{consumer.name} cannot say so. It is not sent again."
                )
            chosen += [receipt] if receipt.name else []
            days |= own
            if receipt.delivery.withdrawn:
                with_deletions.add(receipt.delivery.benchmark)
    return chosen


def _require_expressible(layout: Layout, owed: Delivery, deleted: Collection[date]) -> None:
    if layout.can_withdraw or set(owed.withdrawn) <= set(deleted):
        return
    rates = some_of(owed.withdrawn_reference_dates)
    flags = " ".join(f"--deleted {day}" for day in owed.withdrawn)
    raise _MustDelete(
        f"The publication of {some_of(owed.withdrawn)} is withdrawn, and this layout cannot say so. Tell "
        f"{owed.consumer} to delete {f'the {owed.benchmark} rate of the reference date {rates}' if rates else 'it'}. "
        f"Then run `myor deliver --consumer {owed.consumer} {flags}`, or confirm it on the console's Consumers page."
    )


def _under_a_new_name(store: Store, consumer: Consumer, parcel: Parcel) -> Parcel:
    """A change reaches a consumer twice only in rare cases, such as when its `from` is moved back."""
    path = PurePath(parcel.name)
    names = (parcel.name if turn == 1 else f"{path.stem}-{turn}{path.suffix}" for turn in count(1))
    return replace(
        parcel, name=next(name for name in names if not receipts.is_name_taken(store, consumer.name, name))
    )


def _sent(consumer: Consumer, parcel: Parcel | None) -> dict[str, Any]:
    return {
        "name": parcel and parcel.name,
        "sha256": parcel and parcel.sha256,
        "destination": consumer.terms.to,
    }


def _what(delivery: Delivery) -> str:
    return f"{delivery.benchmark} of {span(delivery.dates)} (change {delivery.change_id})"


def _subject(store: Store, delivery: Delivery) -> str:
    return f"{'[REHEARSAL] ' if store.rehearsal else ''}{_what(delivery)}"
