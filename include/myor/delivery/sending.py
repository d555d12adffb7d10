"""Sends what is owed. Each consumer has a thread and a lock of its own, so that none waits for another."""

import queue
import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import count
from pathlib import PurePath
from typing import Any

from myor.alerts.alert import AlertNotSent
from myor.alerts.mail import send_mail
from myor.delivery.consumers import Consumer, find_consumer, load_consumers
from myor.delivery.layouts import Layout, Parcel, RowCache
from myor.delivery.notices import notice_text
from myor.delivery.owed import (
    OVERDUE_AFTER,
    Notice,
    Position,
    owed_notices,
    position,
    positions,
    record_overdue,
    served_consumers,
    span,
)
from myor.delivery.transports import DeliveryFailed, Mail, Transport, transport_of
from myor.errors import InputError, LockBusy, MyorError, UsageError, some_of
from myor.store import events, receipts
from myor.store.database import Store, connect
from myor.store.events import Event
from myor.store.ledger import Authority
from myor.store.receipts import Delivery, Receipt
from myor.store.versions import newest_version

# Each holds a connection to the store.
MOST_AT_ONCE = 12
# A folder on a share that has hung never answers, and a thread cannot be stopped.
_LONGEST_RUN_SECONDS = 280
_LOOK_AGAIN_SECONDS = 2


@dataclass(frozen=True)
class Result:
    consumer: str
    text: str
    failed: bool = False


class _MustDelete(DeliveryFailed):
    """A withdrawal that the layout cannot express."""


def chosen_consumers(store: Store, name: str | None) -> list[Consumer]:
    if name is None:
        return served_consumers(store)
    consumer = find_consumer(load_consumers(store.settings), name, store.settings)
    if why := consumer.why_not_served(store.rehearsal):
        raise InputError(why)
    return [consumer]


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
        return _in_threads(behind, run.serve)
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
    run, once = _Run(store, authority), iter([consumers])
    return _in_threads(lambda: next(once, []), lambda consumer: run.repeat(consumer, change_id))


def notify(store: Store, authority: Authority, name: str | None = None) -> list[Result]:
    """Sends the e-mails about revisions that are owed."""

    def unaware() -> list[Consumer]:
        found = chosen_consumers(store, name)
        return [each for each in found if any(any(owed_notices(store, each, one)) for one in each.benchmarks)]

    return _in_threads(unaware, _Run(store, authority).notify)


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

    once = iter([[each for each in consumers if each.terms.to]])
    return _in_threads(lambda: next(once, []), try_out)


def _in_threads(
    wanted: Callable[[], list[Consumer]], serve: Callable[[Consumer], Iterator[Result]]
) -> list[Result]:
    """While a slow consumer keeps the run going, the others are also served what is published meanwhile."""
    results: list[Result] = []
    ended: queue.SimpleQueue[str] = queue.SimpleQueue()

    def work(consumer: Consumer) -> None:
        try:
            for result in serve(consumer):
                results.append(result)
        except LockBusy:
            results.append(Result(consumer.name, "Another run is serving it."))
            busy.add(consumer.name)
        except Exception as error:
            results.append(Result(consumer.name, _explained(error), failed=True))
        finally:
            ended.put(consumer.name)

    running: set[str] = set()
    busy: set[str] = set()
    waiting = {each.name: each for each in wanted()}
    started = looked = time.monotonic()
    while (waiting or running) and time.monotonic() < started + _LONGEST_RUN_SECONDS:
        for name in list(waiting)[: MOST_AT_ONCE - len(running)]:
            running.add(name)
            threading.Thread(target=work, args=[waiting.pop(name)], daemon=True).start()
        with suppress(queue.Empty):
            running.remove(ended.get(timeout=_LOOK_AGAIN_SECONDS))
        if running and not waiting and time.monotonic() > looked + _LOOK_AGAIN_SECONDS:
            left_alone = running | busy | {each.consumer for each in results if each.failed}
            with suppress(InputError):  # The file of consumers is being edited.
                waiting = {each.name: each for each in wanted() if each.name not in left_alone}
            looked = time.monotonic()
    late = f"It was not served within {_LONGEST_RUN_SECONDS} s. Check its destination."
    unfinished = [Result(name, late, failed=True) for name in (*running, *waiting)]
    return sorted([*results, *unfinished], key=lambda each: each.consumer)


def _explained(error: Exception) -> str:
    # Of any other error only the kind is named, because its text may hold a secret.
    return str(error) if isinstance(error, MyorError) else f"It failed with {type(error).__name__}."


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
                transport.put(parcel, _subject(store, owed))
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
                    transport.put(parcel, _subject(store, receipt.delivery))
                    sent, now = _sent(consumer, parcel), store.settings.clock()
                    receipts.record_receipt(
                        store, receipt.delivery, self.authority, **sent, due_at=now, is_repeat=True
                    )
                    yield Result(
                        consumer.name, f"Delivered {_what(receipt.delivery)} again, as {parcel.name}."
                    )

    def notify(self, consumer: Consumer) -> Iterator[Result]:
        failed: set[str] = set()
        with connect(self.store.settings) as store:
            while True:
                with store.locked(f"notify {consumer.name}", wait_seconds=0):
                    owed = (
                        one for name in consumer.benchmarks for one in owed_notices(store, consumer, name)
                    )
                    if (notice := next((one for one in owed if one.address not in failed), None)) is None:
                        return
                    result = self._send_notice(store, consumer, notice)
                if result.failed:
                    failed.add(notice.address)
                yield result

    def _send_notice(self, store: Store, consumer: Consumer, notice: Notice) -> Result:
        last, refusal = notice.versions[-1], None
        what = f"{notice.address} of change {last['change_id']} to {last['benchmark']}"
        try:
            send_mail(
                store.settings,
                notice.address,
                *notice_text(store, consumer, notice.versions),
                setting="`notify`",
            )
        except AlertNotSent as fault:
            refusal = f"No e-mail has told {what}: {fault}."
            if fault.back_off or store.settings.clock() - last["published_at"] >= OVERDUE_AFTER:
                advice = "Tell them another way." if fault.back_off else "It is tried again every minute."
                key = f"notify {consumer.name} {notice.address} {last['change_id']} {fault.back_off}"
                event = Event(
                    last["benchmark"], last["publication_date"], "delivery_failed", f"{refusal} {advice}", key
                )
                self._alert(store, event)
            if not fault.back_off:
                return Result(consumer.name, refusal, failed=True)
        receipts.record_notice(store, consumer.name, last["change_id"], notice.address, refusal)
        return Result(consumer.name, refusal or f"Told {what}.", failed=bool(refusal))

    def _alert(self, store: Store, event: Event) -> None:
        events.record(store, event, self.authority.run_id)


def _repeats(store: Store, consumer: Consumer, change_id: int) -> Sequence[Receipt]:
    """The deliveries of that change, and the later ones that replaced any of its days, so that no old figure wins."""
    chosen: list[Receipt] = []
    days: set[tuple[str, date]] = set()
    for receipt in receipts.receipts_from(store, consumer.name, change_id):
        own = {(receipt.delivery.benchmark, day) for day in receipt.delivery.dates}
        if receipt.delivery.change_id == change_id or days & own:
            if receipt.delivery.withdrawn and days & own and not Layout(consumer).can_withdraw:
                raise InputError(
                    f"Change {change_id} holds a day that has since been withdrawn, and the layout of "
                    f"{consumer.name} cannot say so. It is not sent again."
                )
            chosen += [receipt] if receipt.name else []
            days |= own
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
