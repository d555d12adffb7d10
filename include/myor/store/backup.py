"""Backups through Postgres's own pg_dump and pg_restore."""

import os
import re
import subprocess
from collections.abc import Sequence
from pathlib import Path

from psycopg2.extensions import connection as Connection  # noqa: N812
from psycopg2.extensions import make_dsn, parse_dsn

from myor.errors import InputError, StoreError
from myor.settings import Settings
from myor.store.binaries import client_bin
from myor.store.database import Store, database_url, open_connection
from myor.store.migrate import migrate, missing_from

# Owners and rights belong to a server, not to the data. `migrate` grants them anew.
_PORTABLE = ("--no-owner", "--no-privileges")


def back_up(store: Store, target: Path) -> None:
    """One consistent dump, which appears whole or not at all."""
    if target.exists():
        raise InputError(f"{target} exists, and a backup is never overwritten. Choose another name.")
    draft = target.with_name(f".{target.name}.part")
    try:
        draft.touch(mode=0o600)
        arguments = ["--format=custom", *_PORTABLE, f"--file={draft}"]
        _run(store.connection, "pg_dump", arguments, database_url(store.settings))
        draft.rename(target)
    finally:
        draft.unlink(missing_ok=True)


def restore(settings: Settings, source: Path) -> None:
    """All or nothing, and only into a database in which nothing is published."""
    url, file = database_url(settings), str(source.absolute())
    with open_connection(url) as connection, connection.cursor() as cursor:
        listing = _run(connection, "pg_restore", ["--data-only", "--table=_yoyo_migration", "--file=-", file])
        applied = set(re.findall(r"\t(\d{4}_\w+)\t", listing))
        if not applied:
            raise InputError(f"{source} is not a backup of myor. Give a file that `myor db backup` wrote.")
        missing_from(applied, "backup")
        cursor.execute("SELECT to_regclass('ledger.changes')")
        if cursor.fetchall()[0][0]:
            # One transaction with the tables locked, so that nothing is published between look and drop.
            cursor.execute("BEGIN; LOCK ledger.changes, ledger.calendar_entries")
            cursor.execute("SELECT FROM ledger.changes UNION ALL SELECT FROM ledger.calendar_entries LIMIT 1")
            if cursor.rowcount:
                raise StoreError(
                    "This database holds publications, and a restore never overwrites them. "
                    "Restore into a new MYOR_HOME, or an empty database in MYOR_DATABASE_URL."
                )
            cursor.execute(
                "DROP SCHEMA published, ledger CASCADE; "
                "DROP TABLE _yoyo_migration, _yoyo_log, _yoyo_version, yoyo_lock; COMMIT"
            )
        _run(connection, "pg_restore", ["--single-transaction", *_PORTABLE, file], url)
        migrate(connection, url)


def _run(connection: Connection, program: str, arguments: Sequence[str], url: str | None = None) -> str:
    environment = dict(os.environ)
    if url:
        # The password goes in the environment, because other users can read a command line.
        parts = parse_dsn(url)
        if password := parts.pop("password", None):
            environment["PGPASSWORD"] = password
        arguments = [f"--dbname={make_dsn(**parts)}", "--no-password", *arguments]
    done = subprocess.run(
        [client_bin(connection.server_version) / program, *arguments],
        env=environment,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise StoreError(f"{done.stderr.strip()}\nNo data was changed. Check the file and try again.")
    return done.stdout
