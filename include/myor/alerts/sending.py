"""Sends alerts to the log, and to each channel that is set."""

from collections.abc import Sequence
from itertools import product

import psycopg2

from myor.alerts.alert import Alert, AlertNotSent, Channel
from myor.alerts.channels import channels, log
from myor.errors import MyorError
from myor.settings import Settings
from myor.store import events, sent_alerts
from myor.store.database import Store, connect
from myor.store.events import Event


def send_pending(store: Store) -> None:
    """Sends each recorded alert once to each channel. One that fails is tried again for a day. Never raises."""
    try:
        for name, channel in channels(store.settings).items():
            while _send_next(store, name, channel):
                pass
    except psycopg2.Error as error:
        log.error("Alerts could not be read: %s", error)


def raise_alerts(settings: Settings, alerts: Sequence[Event], run_id: str | None = None) -> None:
    """Records and sends them, with any others that wait. If the store is down they go out unrecorded, once."""
    try:
        with connect(settings) as store:
            for event in alerts:
                events.record(store, event, run_id)
            send_pending(store)
    except MyorError:
        for event, (name, channel) in product(alerts, channels(settings).items()):
            _attempt(settings, name, channel, Alert.of(settings, event, run_id, rehearsal=bool(settings.now)))


def _send_next(store: Store, name: str, channel: Channel) -> bool:
    with store.locked(f"alerts {name}"):
        row = sent_alerts.next_unsent(store, name)
        if row is None:
            return False
        event = Event(row["benchmark"], row["publication_date"], row["kind"], row["message"])
        sent = _attempt(
            store.settings, name, channel, Alert.of(store.settings, event, row["run_id"], store.rehearsal)
        )
        if sent:
            sent_alerts.record(store, row["event_id"], name)
        return sent


def _attempt(settings: Settings, name: str, channel: Channel, alert: Alert) -> bool:
    if fault := try_channel(settings, channel, alert):
        log.error("The %s alert %r was not delivered: %s.", name, alert.subject, fault)
    return fault is None


def try_channel(settings: Settings, channel: Channel, alert: Alert) -> str | None:
    """Why the alert was not delivered, or None if it was."""
    try:
        channel(settings, alert)
    except AlertNotSent as fault:
        return str(fault)
    except Exception as error:  # whatever a channel does, the publication goes on
        # Only the kind of error, because its text may hold a secret address.
        return f"it failed with {type(error).__name__}. Check the MYOR_ALERT_ settings"
    return None
