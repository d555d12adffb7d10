"""Brings a database up to this release's schema, and refuses one from a later release."""

from pathlib import Path

from psycopg2.extensions import connection as Connection  # noqa: N812
from psycopg2.extensions import parse_dsn

from myor.errors import StoreError
from myor.store.serving import record_calendar

MIGRATIONS = Path(__file__).with_name("migrations")
OLDEST_SERVER = 15
_MIGRATION_LOCK = int.from_bytes(b"myor")


def pending_migrations(connection: Connection) -> list[str]:
    if connection.server_version < OLDEST_SERVER * 10_000:
        raise StoreError(
            f"This server runs PostgreSQL {connection.server_version // 10_000}. Use {OLDEST_SERVER} or later."
        )
    with connection.cursor() as cursor:
        cursor.execute("SELECT to_regclass('_yoyo_migration')")
        applied = set()
        if cursor.fetchall()[0][0]:
            cursor.execute("SELECT migration_id FROM _yoyo_migration")
            applied = {name for (name,) in cursor.fetchall()}
    return missing_from(applied, "database")


def missing_from(applied: set[str], what: str) -> list[str]:
    known = {path.stem for path in MIGRATIONS.glob("*.sql")}
    if unknown := applied - known:
        raise StoreError(
            f"The {what} is newer than this release of myor: it has the migration {min(unknown)}. "
            "Upgrade myor. Nothing was changed."
        )
    return sorted(known - applied)


def migrate(connection: Connection, url: str) -> None:
    """Applies what is pending, and the roles' rights, in one transaction."""
    from yoyo import internalmigrations, read_migrations
    from yoyo.backends import PostgresqlBackend
    from yoyo.connections import DatabaseURI

    uri = DatabaseURI("postgresql", None, None, None, None, connection.info.dbname, parse_dsn(url))
    backend = PostgresqlBackend(uri, "_yoyo_migration")
    try:
        # Not `apply_migrations`, which commits a migration and the record of it separately.
        with backend.transaction():
            backend.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
            # yoyo's own lock is a table row, which outlives a killed process. This one ends with the transaction.
            backend.execute(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
            backend.create_lock_table()
            internalmigrations.upgrade(backend)
            for migration in backend.to_apply(read_migrations(str(MIGRATIONS))):
                migration.process_steps(backend, "apply")
                backend.mark_one(migration)
            backend.cursor().execute(MIGRATIONS.with_name("privileges.sql").read_text("utf-8"))
            record_calendar(backend.connection)
    finally:
        backend.connection.close()
