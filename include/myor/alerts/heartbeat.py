"""Tells an outside monitor that a benchmark's work for the day is done. A dead machine can send no alert."""

from datetime import date
from urllib.parse import quote

import psycopg2

from myor.alerts.alert import AlertNotSent
from myor.alerts.channels import call, log
from myor.store import events
from myor.store.database import Store
from myor.store.events import Event

_ANSWER_SECONDS = 10


def heartbeat_is_owed(store: Store, benchmark: str, day: date) -> bool:
    return bool(store.settings.heartbeat_url) and not events.since(store, benchmark, ("heartbeat",), day)


def send_heartbeat(store: Store, benchmark: str, day: date) -> bool:
    """Calls MYOR_HEARTBEAT_URL, once for each benchmark and day. False means that it failed. It never raises."""
    try:
        if heartbeat_is_owed(store, benchmark, day):
            url = str(store.settings.heartbeat_url).replace("{benchmark}", quote(benchmark.lower(), safe=""))
            call("GET", url, "MYOR_HEARTBEAT_URL", _ANSWER_SECONDS)
            events.record(store, Event(benchmark, day, "heartbeat", "The outside monitor was called."))
    except (AlertNotSent, psycopg2.Error) as fault:
        log.error("The heartbeat of %s was not sent: %s.", benchmark, fault)
        return False
    return True
