"""Time limits on a connection: for a server that falls silent, and for a client that freezes with a lock."""

import os
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field

import psycopg2
from psycopg2.extensions import POLL_OK, POLL_READ, TRANSACTION_STATUS_ACTIVE
from psycopg2.extensions import connection as Connection  # noqa: N812

# Without these, libpq waits a quarter of an hour for a host that has vanished. A URL may set others.
CONNECTION_LIMITS = {
    "connect_timeout": 5,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 5,
    "tcp_user_timeout": 15_000,
}

# A lock is a lease. Its holder loses it this long after its last sign of life.
LEASE_SECONDS = 20.0
LONGEST_PAUSE_SECONDS = 300.0

CHECK_SECONDS = 3.0
ANSWER_SECONDS = 10.0

# A pooler makes up its process ids, and a standby may be one of several, so there a missing session proves nothing.
_IS_LOST = """
SELECT coalesce(
    (SELECT now() - state_change > CASE WHEN state LIKE 'idle%%' THEN %(check)s ELSE 900 END * interval '1 s'
     FROM pg_stat_activity WHERE pid = %(ours)s),
    NOT pg_is_in_recovery()
) AND pg_backend_pid() = %(asking)s"""


@contextmanager
def _repeating(seconds: float, work: Callable[[threading.Event], object]) -> Iterator[None]:
    """Calls `work` from a thread while the block runs."""
    over = threading.Event()

    def repeat() -> None:
        with suppress(psycopg2.Error, OSError):  # the connection has broken, as its user is about to learn
            while not over.wait(seconds):
                work(over)

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


@dataclass
class Use:
    """When a connection was last used. psycopg2 keeps threads apart, except during a COPY, so that has a lock."""

    last: float = 0
    copying: threading.Lock = field(default_factory=threading.Lock)


@contextmanager
def renewing_lease(connection: Connection, use: Use) -> Iterator[None]:
    """Shows the server that this process lives while it computes. One that is stuck for good is let go too."""

    def renew(_: threading.Event) -> None:
        if time.monotonic() - use.last < LONGEST_PAUSE_SECONDS:
            with use.copying, connection.cursor() as cursor:
                cursor.execute("SELECT")

    with _repeating(LEASE_SECONDS / 5, renew):
        yield


@contextmanager
def giving_up_on_silence(connection: Connection, url: str) -> Iterator[threading.Event]:
    """Cuts the connection, and sets the event, if it waits for an answer that will not come.

    Keepalives miss a frozen server, and a proxy with nothing behind it. A limit on each statement would also stop
    honest work. So while a statement takes long, a second connection asks whether the server is working on it.
    """
    gave_up, was_waiting = threading.Event(), False

    def is_waiting() -> bool:
        return connection.info.transaction_status == TRANSACTION_STATUS_ACTIVE

    def check(over: threading.Event) -> None:
        nonlocal was_waiting
        if was_waiting and is_waiting() and _is_silent(connection, url, over) and is_waiting():
            gave_up.set()
            with socket.socket(fileno=os.dup(connection.fileno())) as line:
                line.shutdown(socket.SHUT_RDWR)
        was_waiting = is_waiting()

    with _repeating(CHECK_SECONDS, check):
        yield gave_up


def _is_silent(connection: Connection, url: str, over: threading.Event) -> bool:
    deadline, ours = time.monotonic() + ANSWER_SECONDS, connection.info

    def finish(second: Connection) -> None:
        while (state := second.poll()) != POLL_OK:
            ready = select.poll()
            ready.register(second, select.POLLIN if state == POLL_READ else select.POLLOUT)
            while not ready.poll(100):
                if over.is_set() or time.monotonic() > deadline:
                    raise TimeoutError

    try:
        with closing(psycopg2.connect(url, host=ours.host, port=ours.port, async_=True)) as second:
            finish(second)
            cursor, asking = second.cursor(), second.info.backend_pid
            cursor.execute(_IS_LOST, {"check": CHECK_SECONDS, "ours": ours.backend_pid, "asking": asking})
            finish(second)
            return bool(cursor.fetchall()[0][0])
    except TimeoutError:
        return not over.is_set()
    except psycopg2.Error:  # a refusal, as of too many clients, is an answer
        return False
