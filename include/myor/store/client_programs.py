"""Runs pg_dump, pg_restore and psql: ours where they can do the job, and otherwise the system's."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from psycopg2.extensions import connection as Connection  # noqa: N812
from psycopg2.extensions import make_dsn, parse_dsn

from myor.errors import StoreError
from myor.settings import Settings
from myor.store.binaries import client_bin

# Where Debian's packages, and the PostgreSQL project's for Red Hat, put each release.
SYSTEM_FOLDERS = ("usr/lib/postgresql/*/bin", "usr/pgsql-*/bin")


def client_for(program: str, settings: Settings, connection: Connection) -> Path:
    """The copy of pg_dump or psql that can reach this server. Ours are built without TLS."""
    server = connection.server_version // 10_000
    if not settings.postgres_bin and not connection.info.ssl_in_use:
        return client_bin(connection.server_version) / program
    if settings.postgres_bin:
        found, where = [settings.postgres_bin / program], f"MYOR_POSTGRES_BIN ({settings.postgres_bin})"
    else:
        on_path = shutil.which(program)
        found = [each for folder in SYSTEM_FOLDERS for each in sorted(Path("/").glob(f"{folder}/{program}"))]
        found, where = [*found, *([Path(on_path)] if on_path else [])], "this system"
    # pg_dump refuses a server newer than itself.
    oldest = server if program == "pg_dump" else 1
    if fit := [(release, each) for each in found if (release := _release(each)) >= oldest]:
        return min(fit, key=lambda each: abs(each[0] - server))[1]
    ours = client_bin(connection.server_version) / program
    if not settings.postgres_bin and _connects(ours.with_name("psql"), connection):
        return ours  # the server offers TLS, but neither it nor the URL insists
    why = "" if settings.postgres_bin else f"The connection needs TLS, which myor's own {program} lacks, and "
    raise StoreError(
        f"{why}{where} has no {program} for PostgreSQL {server}. "
        f"Install postgresql-client-{server}, or name the folder that holds {program} in MYOR_POSTGRES_BIN."
    )


def run(program: Path, arguments: Sequence[str], connection: Connection | None = None) -> str:
    """Its output. With a connection, the program connects to the same database in the same way."""
    environment = dict(os.environ)
    if connection:
        # The password goes in the environment, because other users can read a command line.
        parts = parse_dsn(connection.dsn)
        parts.pop("password", None)
        if connection.info.password:
            environment["PGPASSWORD"] = connection.info.password
        arguments = [f"--dbname={make_dsn(**parts)}", "--no-password", *arguments]
    done = subprocess.run(
        [program, *arguments], env=environment, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        raise StoreError(f"{done.stderr.strip()}\nNo data was changed. Mend that and try again.")
    return done.stdout


def _release(program: Path) -> int:
    """Its major version, or 0 if it does not run."""
    try:
        found = re.search(r"\(PostgreSQL\) (\d+)", run(program, ["--version"]))
    except (OSError, StoreError):
        return 0
    return int(found[1]) if found else 0


def _connects(psql: Path, connection: Connection) -> bool:
    try:
        run(psql, ["--no-psqlrc", "--command=SELECT"], connection)
    except StoreError:
        return False
    return True
