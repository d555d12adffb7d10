"""Backups through Postgres's own pg_dump, pg_restore and psql."""

import os
import re
import subprocess
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from psycopg2.extensions import connection as Connection  # noqa: N812
from psycopg2.extensions import make_dsn, parse_dsn

from myor.errors import InputError, StoreError
from myor.settings import Settings
from myor.store.binaries import client_bin
from myor.store.database import Store, database_url, open_connection
from myor.store.migrate import migrate, missing_from

# Owners and rights belong to a server, not to the data. `migrate` grants them anew.
_PORTABLE = ("--no-owner", "--no-privileges")
# So do the marks that servers such as 15.20 put on each column. Our pg_dump predates them and copies them.
_COLUMN_MARK = re.compile(rb"^ALTER TABLE .* ALTER COLUMN .* SET \(.*\bpg_attver=.*\);$", re.MULTILINE)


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
    with open_connection(url) as connection, connection.cursor() as cursor, TemporaryDirectory() as work:
        listing = _run(connection, "pg_restore", ["--data-only", "--table=_yoyo_migration", "--file=-", file])
        applied = set(re.findall(r"\t(\d{4}_\w+)\t", listing))
        if not applied:
            raise InputError(f"{source} is not a backup of myor. Give a file that `myor db backup` wrote.")
        missing_from(applied, "backup")
        scripts = _unpack(connection, file, Path(work))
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
                "DROP SCHEMA IF EXISTS serving, published, ledger CASCADE; "
                "DROP TABLE _yoyo_migration, _yoyo_log, _yoyo_version, yoyo_lock; COMMIT"
            )
        whole = ["--no-psqlrc", "--single-transaction", "--set=ON_ERROR_STOP=1"]
        _run(connection, "psql", [*whole, *(f"--file={script}" for script in scripts)], url)
        migrate(connection, url)


def _unpack(connection: Connection, file: str, folder: Path) -> list[Path]:
    """The backup as SQL, in the order to run. Only the definitions are edited, never the data."""
    scripts = [folder / section for section in ("pre-data", "data", "post-data")]
    for script in scripts:
        _run(connection, "pg_restore", [f"--section={script.name}", *_PORTABLE, f"--file={script}", file])
    definitions = scripts[0]
    definitions.write_bytes(_COLUMN_MARK.sub(b"", definitions.read_bytes()))
    return scripts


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
