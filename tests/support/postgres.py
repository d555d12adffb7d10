"""One real Postgres for all tests, with a new database for each."""

import os
import shutil
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from myor.store import embedded
from myor.store.client_programs import client_bin
from myor.store.database import open_connection
from myor.store.migrate import migrate


def sql(url, statement, *parameters):
    with open_connection(url) as connection, connection.cursor() as cursor:
        cursor.execute(statement, parameters or None)
        return cursor.fetchall() if cursor.description else None


def pg_restore(url, backup):
    """As a DBA would, so that the product knows nothing of it."""
    with open_connection(url) as connection:
        program = client_bin(connection.server_version) / "pg_restore"
    subprocess.run([program, "--no-owner", f"--dbname={url}", backup], check=True)


class Postgres:
    def __init__(self, server):
        self.server, self._templates = server, {}
        with open_connection(server.url()) as connection:
            migrate(connection, server.url())

    @contextmanager
    def new_database(self, template="myor"):
        """By default with the tables made, but not yet marked live or rehearsal."""
        name, admin = f"test_{uuid.uuid4().hex}", self.server.url("postgres")
        self._copy(template, name)
        try:
            yield self.server.url(name)
        finally:
            sql(admin, f"DROP DATABASE {name} WITH (FORCE)")

    def fill(self, url, build):
        """Leaves the database as `build()` would. It runs once, and later tests get a copy of its result."""
        name, admin = url.rpartition("/")[2], self.server.url("postgres")
        own = ("MYOR_HOME", "MYOR_DATABASE_URL", "MYOR_BNM_API_URL", "MYOR_BNM_PORTAL_URL")
        settings = {each for each in os.environ.items() if each[0].startswith("MYOR_") and each[0] not in own}
        key = (build.__code__, frozenset(settings))
        if key in self._templates:
            sql(admin, f"DROP DATABASE {name} WITH (FORCE)")
            self._copy(self._templates[key], name)
            return
        build()
        # A backend may outlive its closed connection, and a database that is in use cannot be copied.
        sql(admin, "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = %s", name)
        self._copy(name, f"{name}_template")
        self._templates[key] = f"{name}_template"

    def _copy(self, template, name):
        sql(self.server.url("postgres"), f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY FILE_COPY")


def _folder_in_memory():
    """A database is made and dropped for each test, which takes nearly twice as long on a disk."""
    memory = Path("/dev/shm")
    return memory if os.access(memory, os.W_OK) and shutil.disk_usage(memory).free > 4 * 2**30 else None


@contextmanager
def running_postgres():
    """The embedded server, or another release's programs if TEST_POSTGRES_BIN names their folder."""
    other = os.environ.get("TEST_POSTGRES_BIN")
    programs = (lambda **_: Path(other)) if other else embedded.postgres_bin
    home = Path(tempfile.mkdtemp(prefix="myor-postgres-", dir=_folder_in_memory())).resolve()
    server = embedded.EmbeddedServer(home)
    # Before release 16 the programs must be able to walk to their folder, even when they run as `nobody`.
    server.folder.mkdir()
    for folder in (home, server.folder):
        folder.chmod(0o711)
    with mock.patch.object(embedded, "postgres_bin", programs):
        server.start()
    try:
        for setting in ("fsync", "full_page_writes", "autovacuum"):
            sql(server.url(), f"ALTER SYSTEM SET {setting} = off")
        if int(sql(server.url(), "SHOW server_version_num")[0][0]) >= 160_000:
            # The default of 4,096 rounds is half the cost of each connection.
            sql(
                server.url(), "SET scram_iterations = 1; ALTER ROLE myor PASSWORD %s", server.password("myor")
            )
        sql(server.url(), "SELECT pg_reload_conf()")
        assert not other or f"/{sql(server.url(), 'SHOW server_version')[0][0][:2]}/" in other
        yield Postgres(server)
    finally:
        server.stop()
        shutil.rmtree(home)
