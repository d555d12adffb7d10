"""Read-only snapshots of `published`. They set nothing on the session, so they are safe behind a pooler."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psycopg2
from psycopg2 import errors
from psycopg2.extensions import connection as Connection  # noqa: N812

from myor.errors import StoreError
from myor.settings import Settings
from myor.store.database import Store, connect, database_url, first_line, open_connection

QUERY_SECONDS = 20

_BEGIN = f"""
    BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
    SET LOCAL TimeZone = 'Asia/Kuala_Lumpur'; SET LOCAL DateStyle = 'ISO'; SET LOCAL jit = off;
    SET LOCAL statement_timeout = '{QUERY_SECONDS}s'; SET LOCAL myor.now = %s;
    SELECT rehearsal FROM published.publisher
"""


@dataclass(frozen=True)
class DatabaseRole:
    name: str
    reads_ledger: bool | None
    """None where the database has no tables yet."""


@contextmanager
def read_only_snapshot(connection: Connection, settings: Settings) -> Iterator[Store]:
    """Every query in the block sees the same moment."""
    try:
        with connection.cursor() as cursor:
            cursor.execute(_BEGIN, [settings.now.isoformat() if settings.now else ""])
            rehearsal = cursor.fetchall()[0][0]
        yield Store(settings, connection, rehearsal)
    except (errors.UndefinedTable, errors.InvalidSchemaName):
        raise StoreError(
            "The database is not set up for this release. Have its operator run `myor db migrate`."
        ) from None
    except errors.InsufficientPrivilege:
        raise StoreError(
            "This login may not read the schema `published`. Have an administrator grant it the role myor_reader."
        ) from None
    except psycopg2.Error as error:
        raise StoreError(f"Postgres failed: {first_line(error)}. Try again once that is mended.") from error
    finally:
        with suppress(psycopg2.Error), connection.cursor() as cursor:
            cursor.execute("ROLLBACK")


@contextmanager
def open_published(settings: Settings) -> Iterator[Store]:
    """The store of these settings, for any role. For its owner it is created or migrated first, as always."""
    with open_connection(database_url(settings)) as connection:
        if role_of(connection).reads_ledger is not False:
            with connect(settings):
                pass
        with read_only_snapshot(connection, settings) as store:
            yield store


def role_of(connection: Connection) -> DatabaseRole:
    with connection.cursor() as cursor:
        cursor.execute("SELECT current_user, has_schema_privilege(to_regnamespace('ledger'), 'USAGE')")
        return DatabaseRole(*cursor.fetchall()[0])
