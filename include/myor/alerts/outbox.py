"""The record of who has had which alert: in the store, and in the home for the times when the store is away."""

import hashlib
import json
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path
from urllib.parse import quote, unquote

import psycopg2
from filelock import FileLock, Timeout

from myor.alerts.alert import Alert, AlertNotSent
from myor.formatting import as_text
from myor.host.local import write_private
from myor.settings import Settings
from myor.store import events, sent_alerts
from myor.store.database import Store
from myor.store.events import Event

_UNRECORDED = "unrecorded.json"


@dataclass(eq=False)
class Message:
    """One alert for one channel, with the home as its only record. A home that cannot be written stops no alert."""

    settings: Settings
    event: Event
    run_id: str | None
    channel: str

    @property
    def alert(self) -> Alert:
        return Alert.of(self.settings, self.event, self.run_id, bool(self.settings.now))

    def claim(self) -> bool:
        """Whether this process is the one to send it."""
        self._lock = FileLock(self._path("sending"), blocking=False)
        try:
            self._lock.acquire()
            if self._path("sent").exists():
                self._lock.release()
                return False
        except Timeout:
            return False
        except OSError:
            pass
        return True

    def renew_claim(self) -> None:
        """A lock on a file lasts as long as its process."""

    def finish(self, fault: AlertNotSent | None) -> None:
        self._mark(fault)
        self._lock.release()

    def _mark(self, fault: AlertNotSent | None) -> None:
        if fault is None:
            with suppress(OSError):
                self._path("sent").parent.mkdir(parents=True, exist_ok=True)
                self._path("sent").touch()

    def _path(self, state: str) -> Path:
        return _folder(self.settings, self.event) / f"{quote(self.channel, safe='')}.{state}"


@dataclass(eq=False)
class StoredMessage(Message):
    """Claimed in the store, which every host sees. The home is told too, in case the store goes away next."""

    store: Store
    event_id: int

    @property
    def alert(self) -> Alert:
        return Alert.of(self.settings, self.event, self.run_id, self.store.rehearsal)

    def claim(self) -> bool:
        with suppress(psycopg2.Error):
            return sent_alerts.claim(self.store, self.event_id, self.channel)
        return False

    def renew_claim(self) -> None:
        with suppress(psycopg2.Error):
            sent_alerts.renew_claim(self.store, self.event_id, self.channel)

    def finish(self, fault: AlertNotSent | None) -> None:
        self._mark(fault)
        key = self.store, self.event_id, self.channel
        try:
            if fault:
                sent_alerts.record_failure(*key, str(fault), back_off=fault.back_off)
            else:
                sent_alerts.record_sent(*key)
        except psycopg2.Error:
            keep_in_home(self.settings, self.event, self.run_id)


def due_in_store(store: Store, channels: Collection[str]) -> list[Message]:
    messages: list[Message] = []
    for row in sent_alerts.unsent(store, channels):
        if row["is_due"]:
            event = Event(row["benchmark"], row["publication_date"], row["kind"], row["message"], row["key"])
            messages.append(
                StoredMessage(store.settings, event, row["run_id"], row["channel"], store, row["event_id"])
            )
    return messages


def keep_in_home(settings: Settings, event: Event, run_id: str | None) -> None:
    with suppress(OSError):
        (folder := _folder(settings, event)).mkdir(parents=True, exist_ok=True)
        if not (folder / _UNRECORDED).exists():
            write_private(folder / _UNRECORDED, json.dumps([asdict(event), run_id], default=as_text))


def kept_in_home(settings: Settings) -> Iterator[tuple[Event, str | None]]:
    """The alerts of which the store has yet to be told, with their runs."""
    for path in sorted(settings.alert_records.glob(f"*/{_UNRECORDED}")):
        with suppress(OSError, ValueError):  # Another process has just recorded it.
            fields, run_id = json.loads(path.read_text("utf-8"))
            yield (
                Event(**fields | {"publication_date": date.fromisoformat(fields["publication_date"])}),
                run_id,
            )


def record_kept_alerts(store: Store) -> None:
    """Tells the store what was raised and sent while it was away."""
    for event, run_id in kept_in_home(store.settings):
        folder, is_settled = _folder(store.settings, event), True
        # One transaction, so that nobody sees the alert without its deliveries.
        with store.locked("alerts"):
            events.record(store, event, run_id)
            event_id = events.id_of(store, event)
            for path in folder.glob("*.sending"):
                if _is_locked(path):
                    sent_alerts.claim(store, event_id, unquote(path.stem))
                    is_settled = False
            for path in folder.glob("*.sent"):
                sent_alerts.record_sent(store, event_id, unquote(path.stem))
        if is_settled:
            with suppress(OSError):
                (folder / _UNRECORDED).unlink()


def _is_locked(path: Path) -> bool:
    try:
        with FileLock(path, blocking=False):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


def _folder(settings: Settings, event: Event) -> Path:
    digest = hashlib.sha256(repr(event.identity).encode()).hexdigest()[:16]
    return settings.alert_records / f"{event.publication_date}-{event.kind}-{digest}"
