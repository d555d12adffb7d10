"""Connections that a server keeps open: some for queries, and one that listens for commits."""

import select
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import TypeVar

from psycopg2.extensions import connection as Connection  # noqa: N812

from myor.errors import StoreError
from myor.settings import Settings
from myor.store.database import Store, is_behind_a_pooler, open_connection
from myor.store.ledger import NOTIFY_CHANNEL
from myor.store.published.reader import read_only_snapshot

Result = TypeVar("Result")

_STANDBY_CHECK_SECONDS = 30


@dataclass(frozen=True)
class _Open:
    connection: Connection
    closer: ExitStack


class ReaderPool:
    """Holds as many connections as there have been threads reading at once."""

    def __init__(self, url: str, settings: Settings) -> None:
        self.settings = settings
        self._url = url
        self._idle: list[_Open] = []

    def read(self, work: Callable[[Store], Result]) -> Result:
        """Runs `work` in one snapshot. A kept connection that turns out to be dead is replaced."""
        while True:
            try:
                kept, is_new = self._idle.pop(), False
            except IndexError:
                kept, is_new = self._open(), True
            try:
                with read_only_snapshot(kept.connection, self.settings) as store:
                    return work(store)
            except StoreError:
                if is_new or not kept.connection.closed:
                    raise
            finally:
                if kept.connection.closed:
                    kept.closer.close()
                else:
                    self._idle.append(kept)

    def listen(self, heard: Callable[[], object], stop: threading.Event) -> None:
        """Calls `heard` after each commit, until `stop` is set. Behind a pooler it returns at once."""
        while not stop.is_set():
            with (
                suppress(StoreError),
                open_connection(self._url) as connection,
                connection.cursor() as cursor,
            ):
                if is_behind_a_pooler(connection):  # LISTEN would stay on a shared session
                    return
                while _is_standby(connection):  # It refuses LISTEN, until it is promoted.
                    if stop.wait(_STANDBY_CHECK_SECONDS):
                        return
                cursor.execute(f"LISTEN {NOTIFY_CHANNEL}")
                heard()
                while not stop.is_set():
                    select.select([connection], [], [], 0.5)
                    connection.poll()
                    if connection.notifies:
                        connection.notifies.clear()
                        heard()
            stop.wait(1)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().closer.close()

    def _open(self) -> _Open:
        closer = ExitStack()
        return _Open(closer.enter_context(open_connection(self._url)), closer)


def _is_standby(connection: Connection) -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_is_in_recovery()")
        return bool(cursor.fetchall()[0][0])
