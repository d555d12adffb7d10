"""Sends each alert once to the log and to each channel that is set, with no channel waiting for another."""

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread

import psycopg2

from myor.alerts.alert import AlertNotSent, Channel, try_channel
from myor.alerts.channels import channels, log
from myor.alerts.outbox import Message, due_in_store, keep_in_home, kept_in_home, record_kept_alerts
from myor.errors import MyorError
from myor.formatting import Row
from myor.settings import Settings
from myor.store import events, restores, sent_alerts, write_notes
from myor.store.database import Store, connect
from myor.store.events import Event
from myor.store.ledger import BONDS

# A channel's alerts go in order, but none waits longer than this for the one before it.
HEAD_START_SECONDS = 3.0


def send_pending(store: Store) -> None:
    """Returns when every channel has answered. It skips what another process is sending, and never raises."""
    try:
        _send_pending(store)
    except (psycopg2.Error, OSError) as error:
        log.error("The alerts could not be read: %s", error)


def alerts_are_owed(store: Store) -> bool:
    """Whether `send_pending` has something to do now. It only reads."""
    return bool(
        due_in_store(store, channels(store.settings))
        or sent_alerts.late_days_now_out(store)
        or any(kept_in_home(store.settings))
        or write_notes.lost_in_failover(store)
    )


def raise_alerts(settings: Settings, alerts: Sequence[Event], run_id: str | None = None) -> None:
    """Records and sends them, with any others that wait. Raising one again repeats nothing, even with no store."""
    try:
        with connect(settings) as store:
            record_kept_alerts(store)
            for event in alerts:
                events.record(store, event, run_id)
            _send_pending(store)
    except (MyorError, OSError):
        waiting = list(kept_in_home(settings))
        known = {event.identity for event, _ in waiting}
        for event in (each for each in alerts if each.identity not in known):
            keep_in_home(settings, event, run_id)
            waiting.append((event, run_id))
        found = channels(settings)
        _send((Message(settings, *each, name) for each in waiting for name in found), found)


def _send_pending(store: Store) -> None:
    record_kept_alerts(store)
    restores.record_if_failed_over(store)
    for version in sent_alerts.late_days_now_out(store):
        events.record(store, _published_late(version), version["run_id"])
    found = channels(store.settings)
    _send(due_in_store(store, found), found)


def _published_late(version: Row) -> Event:
    name, day = version["benchmark"], version["publication_date"]
    subject = f"The bond indexes of {day} are" if name == BONDS else f"{name} of {day} is"
    advice = (
        "It uses the previous day's rate, because BNM gave none."
        if version["origin"] == "carried_forward"
        else "The earlier `late` alert needs no more action."
    )
    message = f"{subject} published after all, since {version['published_at']:%Y-%m-%d %H:%M:%S}. {advice}"
    return Event(name, day, "published_late", message)


def _send(messages: Iterable[Message], found: Mapping[str, Channel]) -> None:
    """Each message goes out in a thread of its own. Only this thread uses the store, and it holds no lock there."""
    waiting = list(messages)
    started: dict[Message, float] = {}
    answers: SimpleQueue[tuple[Message, AlertNotSent | None]] = SimpleQueue()

    def deliver(message: Message) -> None:
        answers.put((message, try_channel(message.settings, found[message.channel], message.alert)))

    while True:
        now = time.monotonic()
        busy = {each.channel for each, since in started.items() if now < since + HEAD_START_SECONDS}
        for message in list(waiting):
            if message.channel not in busy:
                waiting.remove(message)
                if message.claim():
                    busy.add(message.channel)
                    started[message] = now
                    Thread(target=deliver, args=[message], daemon=True).start()
        if not started:
            return
        with suppress(Empty):
            message, fault = answers.get(timeout=HEAD_START_SECONDS)
            del started[message]
            message.finish(fault)
            if fault:
                log.error(
                    "The %s alert %r was not delivered: %s.", message.channel, message.alert.subject, fault
                )
        for message in started:
            message.renew_claim()
