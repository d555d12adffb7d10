"""A connection to the store, with its transactions and locks."""

import io
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import psycopg2
import psycopg2.errors
from psycopg2.extensions import connection as Connection  # noqa: N812
from psycopg2.extensions import make_dsn, parse_dsn

from myor.errors import LockBusy, StoreError
from myor.formatting import Row
from myor.settings import Settings
from myor.store import time_limits
from myor.store.embedded import EmbeddedServer
from myor.store.failover import connect_to_primary
from myor.store.migrate import migrate, pending_migrations
from myor.store.serving import record_timing

REHEARSAL_NOTICE = "REHEARSAL: this database is for demos and drills. Do not use its figures."

# Sent ahead of whatever starts a transaction, in the same round trip. Nothing is set for the session, because
# behind PgBouncer the next transaction may get another connection, and this one goes to another client.
_TRANSACTION_SETTINGS = (
    "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL TimeZone = 'Asia/Kuala_Lumpur'; "
    "SET LOCAL DateStyle = 'ISO'; SET LOCAL jit = off; SET LOCAL lock_timeout = '2min'; "
    "SET LOCAL idle_in_transaction_session_timeout = '5min'; "
)

_LOCK_WAIT_SECONDS = 120

# The server's own limit on an idle transaction misses a client that froze in the middle of a statement.
_END_FROZEN_HOLDERS = """
SELECT pg_terminate_backend(pid) FROM pg_stat_activity
WHERE backend_xid IN (SELECT xmax FROM ledger.locks WHERE name = ANY(%s)) AND usename = current_user
  AND state = 'active' AND wait_event_type = 'Client' AND state_change < now() - %s * interval '1 s'"""


@dataclass(frozen=True)
class Store:
    settings: Settings
    connection: Connection
    rehearsal: bool
    read_only: bool = False
    _use: time_limits.Use = field(default_factory=time_limits.Use, compare=False, repr=False)

    def execute(self, sql: str, *parameters: object) -> None:
        with self.connection.cursor() as cursor:
            cursor.execute(self._preamble() + sql, parameters)

    def tuples(self, sql: str, *parameters: object) -> list[tuple[Any, ...]]:
        return self._query(sql, parameters)[1]

    def sheet(self, sql: str, *parameters: object) -> tuple[list[str], list[Row]]:
        """The column names, which are known even of no rows, and the rows by name."""
        columns, rows = self._query(sql, parameters)
        return columns, [dict(zip(columns, row, strict=True)) for row in rows]

    def rows(self, sql: str, *parameters: object) -> list[Row]:
        return self.sheet(sql, *parameters)[1]

    def row(self, sql: str, *parameters: object) -> Row | None:
        """The first, if there is any."""
        return next(iter(self.rows(sql, *parameters)), None)

    def value(self, sql: str, *parameters: object) -> Any:
        """The first cell, or None where there is no row."""
        rows = self.tuples(sql, *parameters)
        return rows[0][0] if rows else None

    def copy(self, table: str, columns: Sequence[str], csv_lines: Iterable[str]) -> None:
        data = io.BytesIO("".join(csv_lines).encode())
        with self._use.copying, self.connection.cursor() as cursor:
            cursor.copy_expert(f"COPY ledger.{table} ({', '.join(columns)}) FROM STDIN (FORMAT csv)", data)

    @contextmanager
    def locked(self, *names: str, wait_seconds: float | None = None) -> Iterator[None]:
        """One transaction, which holds these locks until it commits, or until this process freezes."""
        self.execute("INSERT INTO ledger.locks SELECT unnest(%s) ON CONFLICT DO NOTHING", sorted(names))
        deadline = time.monotonic() + (_LOCK_WAIT_SECONDS if wait_seconds is None else wait_seconds)
        with self._transaction("BEGIN"):
            while not self._try_to_lock(list(names)):
                self.execute(_END_FROZEN_HOLDERS, list(names), time_limits.LEASE_SECONDS)
                if time.monotonic() > deadline:
                    raise LockBusy(
                        f"Another run has been working on {' and '.join(names)} for a long time. "
                        "Nothing was changed. Run this again when it has ended."
                    )
            with time_limits.renewing_lease(self.connection, self._use):
                yield

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Reads that all see one moment. Inside another transaction it adds nothing."""
        if self._in_transaction():
            yield
            return
        with self._transaction("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"):
            yield

    def _try_to_lock(self, names: list[str]) -> bool:
        lease = round(1000 * time_limits.LEASE_SECONDS)
        try:
            self.execute(
                "SET LOCAL idle_in_transaction_session_timeout = %s; SET LOCAL lock_timeout = %s; "
                "SELECT FROM ledger.locks WHERE name = ANY(%s) ORDER BY name FOR UPDATE; "
                "SET LOCAL lock_timeout = %s",
                lease,
                lease // 5,
                names,
                1000 * _LOCK_WAIT_SECONDS,
            )
        except psycopg2.errors.LockNotAvailable:
            self.execute("ROLLBACK")
            self.execute("BEGIN")
            return False
        return True

    def _query(self, sql: str, parameters: Sequence[object]) -> tuple[list[str], list[tuple[Any, ...]]]:
        with self.connection.cursor() as cursor:
            cursor.execute(self._preamble() + sql, parameters)
            return [column.name for column in cursor.description or ()], cursor.fetchall()

    def _in_transaction(self) -> bool:
        return self.connection.info.transaction_status != psycopg2.extensions.TRANSACTION_STATUS_IDLE

    def _preamble(self) -> str:
        self._use.last = time.monotonic()
        if self._in_transaction():
            return ""
        return _TRANSACTION_SETTINGS + ("SET TRANSACTION READ ONLY; " if self.read_only else "")

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        self.execute(begin)
        try:
            yield
        except BaseException:
            if not self.connection.closed:
                self.execute("ROLLBACK")
            raise
        self.execute("COMMIT")


def libpq_url(url: str) -> str:
    return url.replace("postgresql+psycopg2://", "postgresql://", 1)


def with_time_limits(url: str) -> str:
    return str(make_dsn(**{**time_limits.CONNECTION_LIMITS, **parse_dsn(url)}))


def database_url(settings: Settings) -> str:
    """A libpq URL. Starts the embedded server if that is the store."""
    if settings.database_url:
        return libpq_url(settings.database_url)
    if settings.connection_id:
        raise StoreError(
            f"The store is behind the Airflow Connection {settings.connection_id}, which only Airflow can read. "
            "For the command, set MYOR_DATABASE_URL to the same database."
        )
    return EmbeddedServer(settings.home).start()


@contextmanager
def open_connection(url: str, setting: str = "MYOR_DATABASE_URL") -> Iterator[Connection]:
    """Turns every database failure inside the block into one `StoreError`."""
    try:
        url = with_time_limits(url)
    except psycopg2.ProgrammingError:
        # libpq's own message would repeat the password.
        raise StoreError(
            "The database URL is malformed. Write postgresql://USER:PASSWORD@HOST/NAME."
        ) from None
    try:
        connection = connect_to_primary(url, application_name="myor", client_encoding="utf8")
    except psycopg2.Error as error:
        raise StoreError(
            f"Postgres cannot be reached: {first_line(error)}. Check {setting} and that the server runs."
        ) from None
    with closing(connection), time_limits.giving_up_on_silence(connection, url) as gave_up:
        connection.autocommit = True
        try:
            yield connection
        except psycopg2.Error as error:
            cause = "it stopped answering" if gave_up.is_set() else first_line(error)
            raise StoreError(
                f"Postgres failed: {cause}. Nothing is half written; run it again once that is mended."
            ) from error


@contextmanager
def connect(settings: Settings, *, read_only: bool = False) -> Iterator[Store]:
    """Opens the store, and creates or migrates it unless `read_only`."""
    url = database_url(settings)
    with open_connection(url) as connection:
        if pending_migrations(connection):
            if read_only:
                raise StoreError("The database is not set up for this release. Run `myor db migrate`.")
            migrate(connection, with_time_limits(url))
        store = Store(settings, connection, bool(settings.now), read_only)
        rehearsal = store.value("SELECT rehearsal FROM ledger.store")
        if rehearsal is None and not read_only:
            store.execute(
                "INSERT INTO ledger.store (rehearsal) VALUES (%s) ON CONFLICT DO NOTHING", store.rehearsal
            )
            rehearsal = store.value("SELECT rehearsal FROM ledger.store")
        if settings.now and not rehearsal:
            raise StoreError(
                "MYOR_NOW is set, but this is a live database, which only runs on the real clock. "
                "Unset MYOR_NOW, or rehearse in another MYOR_HOME or database."
            )
        if not read_only:
            record_timing(connection, settings)
        yield replace(store, rehearsal=bool(rehearsal))


def embedded_reader_url(store: Store) -> str:
    """Lets myor_reader log in to the embedded server, and returns its URL."""
    server = EmbeddedServer(store.settings.home)
    store.execute("ALTER ROLE myor_reader LOGIN PASSWORD %s", server.password("myor_reader"))
    return server.url(user="myor_reader")


def is_behind_a_pooler(connection: Connection) -> bool:
    """A pooler makes up the process id that it tells its client."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_backend_pid()")
        return bool(cursor.fetchall()[0][0] != connection.info.backend_pid)


def first_line(error: psycopg2.Error) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".")
