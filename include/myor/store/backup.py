"""Backups through Postgres's own pg_dump, pg_restore and psql."""

import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from psycopg2.extensions import connection as Connection  # noqa: N812

from myor.errors import InputError, StoreError
from myor.settings import Settings
from myor.store.backup_contents import dump_selection, restore_selection
from myor.store.binaries import client_bin
from myor.store.client_programs import client_for, run
from myor.store.database import Store, database_url, is_behind_a_pooler, libpq_url, open_connection
from myor.store.migrate import migrate, missing_from

# Owners and rights belong to a server, not to the data. `migrate` grants them anew.
_PORTABLE = ("--no-owner", "--no-privileges")
# So do the marks that servers such as 15.20 put on each column. Our pg_dump predates them and copies them.
_COLUMN_MARK = re.compile(rb"^ALTER TABLE .* ALTER COLUMN .* SET \(.*\bpg_attver=.*\);$", re.MULTILINE)
# A newer pg_restore opens each script with this, which servers before 17 refuse.
_NEWER_SETTING = b"\nSET transaction_timeout = 0;\n"
_NEWEST_SERVER = 18_0000
# In the restore's own transaction: no change id is used twice even if nothing after it runs, and no setting of
# the scripts stays on a pooled connection.
_LAST_STEPS = """
    SELECT setval('ledger.changes_change_id_seq', greatest(
        last_value, (extract(epoch FROM clock_timestamp()) * 1000)::bigint)) FROM ledger.changes_change_id_seq;
    RESET ALL
"""


def back_up(store: Store, target: Path) -> None:
    """One consistent dump of myor's own objects, which appears whole or not at all."""
    if target.exists():
        raise InputError(f"{target} exists, and a backup is never overwritten. Choose another name.")
    draft = target.with_name(f".{target.name}.part")
    with _direct_connection(store) as connection:
        pg_dump = client_for("pg_dump", store.settings, connection)
        try:
            draft.touch(mode=0o600)
            run(
                pg_dump,
                ["--format=custom", *_PORTABLE, *dump_selection(connection), f"--file={draft}"],
                connection,
            )
            draft.rename(target)
        finally:
            draft.unlink(missing_ok=True)


def check_can_back_up(store: Store) -> None:
    """Raises what a backup would, for want of a direct connection or of a program."""
    with _direct_connection(store) as connection:
        client_for("pg_dump", store.settings, connection)


def restore(settings: Settings, source: Path) -> None:
    """All or nothing, and only into a database in which nothing is published."""
    url = database_url(settings)
    with open_connection(url) as connection, TemporaryDirectory() as work:
        psql = client_for("psql", settings, connection)
        scripts = _unpack(source, Path(work), connection.server_version)
        if not _knows_restrict(psql, connection):
            for script in scripts:
                _remove_restrict(script)
        _drop_unused_tables(connection)
        whole = ["--no-psqlrc", "--single-transaction", "--set=ON_ERROR_STOP=1"]
        run(
            psql,
            [*whole, *(f"--file={script}" for script in scripts), f"--command={_LAST_STEPS}"],
            connection,
        )
        migrate(connection, url)


@contextmanager
def _direct_connection(store: Store) -> Iterator[Connection]:
    """pg_dump changes its session's settings, which behind a pooler would stay for the next client."""
    if not store.settings.direct_database_url:
        if is_behind_a_pooler(store.connection):
            raise StoreError(
                "The database is behind a pooler such as PgBouncer, and a backup needs a session of its own. "
                "Set MYOR_DIRECT_DATABASE_URL to the same database on the server's own port."
            )
        yield store.connection
        return
    made = "SELECT created_at FROM ledger.store"
    with open_connection(
        libpq_url(store.settings.direct_database_url), "MYOR_DIRECT_DATABASE_URL"
    ) as connection:
        direct = Store(store.settings, connection, store.rehearsal)
        if not direct.value("SELECT to_regclass('ledger.store')") or direct.value(made) != store.value(made):
            raise StoreError("MYOR_DIRECT_DATABASE_URL leads to another database than the store. Correct it.")
        yield connection


def _drop_unused_tables(connection: Connection) -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT to_regclass('ledger.changes')")
        if not cursor.fetchall()[0][0]:
            return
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


def _unpack(source: Path, folder: Path, server_version: int) -> list[Path]:
    """The backup as SQL, in the order to run. Only settings and definitions are edited, never the data."""
    file = str(source.absolute())
    migrations = ["--data-only", "--table=_yoyo_migration", "--file=-", file]
    pg_restore = client_bin(server_version) / "pg_restore"
    try:
        listing = run(pg_restore, migrations)
    except StoreError:  # a newer pg_dump may have written it
        pg_restore = client_bin(_NEWEST_SERVER) / "pg_restore"
        listing = run(pg_restore, migrations)
    applied = set(re.findall(r"\t(\d{4}_\w+)\t", listing))
    if not applied:
        raise InputError(f"{source} is not a backup of myor. Give a file that `myor db backup` wrote.")
    missing_from(applied, "backup")
    # Backups by earlier releases hold a DBA's objects too.
    (selection := folder / "list").write_text(
        restore_selection(run(pg_restore, ["--list", "--verbose", file]))
    )
    scripts = [folder / section for section in ("pre-data", "data", "post-data")]
    for script in scripts:
        run(
            pg_restore,
            [f"--section={script.name}", *_PORTABLE, f"--use-list={selection}", f"--file={script}", file],
        )
        with script.open("r+b") as text:
            if (place := text.read(1000).find(_NEWER_SETTING)) >= 0:
                text.seek(place)
                text.write(b"\n--")
    definitions = scripts[0]
    definitions.write_bytes(_COLUMN_MARK.sub(b"", definitions.read_bytes()))
    return scripts


def _knows_restrict(psql: Path, connection: Connection) -> bool:
    """pg_restore wraps its scripts in this guard since 16.10 and 15.14, and an earlier psql stops at it."""
    try:
        run(psql, ["--no-psqlrc", r"--command=\restrict key"], connection)
    except StoreError:
        return False
    return True


def _remove_restrict(script: Path) -> None:
    """Blanks the two lines in place. Their key is random, so no data can be taken for them."""
    with script.open("r+b") as file, mmap.mmap(file.fileno(), 0) as text:
        if guard := re.search(rb"^\\restrict (\w+)$", text[:1000], re.MULTILINE):
            for line in (guard[0], b"\\unrestrict " + guard[1]):
                while (place := text.find(line, 0)) >= 0:
                    text[place : place + len(line)] = b" " * len(line)
