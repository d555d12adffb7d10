"""A bank's database from Debian's packages: a server that insists on TLS, and PgBouncer in transaction mode."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from myor.errors import StoreError
from myor.host.local import LOOPBACK, free_port
from myor.services.loopback import wait_until
from tests.support.postgres import sql

DEBIAN_POSTGRES = Path("/usr/lib/postgresql/15/bin")
# Neither server will run as root.
ACCOUNT = {"user": "nobody", "group": "nogroup", "extra_groups": []} if os.geteuid() == 0 else {}


@contextmanager
def servers_folder():
    with tempfile.TemporaryDirectory(prefix="myor-bank-") as folder:
        if ACCOUNT:
            shutil.chown(folder, "nobody")
        yield Path(folder)


@contextmanager
def serving(command, folder, url):
    def answers():
        assert server.poll() is None, (folder / "log").read_text()
        with suppress(StoreError):
            return sql(url, "SELECT 1")

    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, cwd=folder, stdout=log, stderr=log, **ACCOUNT) as server,
    ):
        try:
            wait_until(answers, command[0], 60)
            yield
        finally:
            server.terminate()


@contextmanager
def tls_only_postgres():
    """Gives a function from a database's name to its URL, which checks the certificate."""
    if not DEBIAN_POSTGRES.exists():
        pytest.skip("needs Debian's postgresql-15")
    with servers_folder() as folder:
        (folder / "password").write_text("secret")
        (folder / "password").chmod(0o644)
        certificate = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
        )
        for command in (
            f"{DEBIAN_POSTGRES}/initdb data --username=bank --pwfile=password --no-sync --locale=C --encoding=UTF8",
            f"{certificate} -keyout data/server.key -out data/server.crt",
        ):
            subprocess.run(command.split(), cwd=folder, check=True, capture_output=True, **ACCOUNT)
        (folder / "data/pg_hba.conf").write_text(f"hostssl all all {LOOPBACK}/32 scram-sha-256\n")
        port = free_port()
        checked = f"hostaddr={LOOPBACK}&sslmode=verify-full&sslrootcert={folder}/data/server.crt"

        def url(database):
            return f"postgresql://bank:secret@localhost:{port}/{database}?{checked}"

        options = f"-D data -p {port} -h {LOOPBACK} --ssl=on --fsync=off --unix_socket_directories="
        with serving([DEBIAN_POSTGRES / "postgres", *options.split()], folder, url("postgres")):
            yield url


@contextmanager
def pgbouncer(direct_url, pool_size=2):
    """Gives the pooled URL. Connections are dealt in turn, so that a client's next transaction gets another."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin") or pytest.skip(
        "needs pgbouncer"
    )
    direct, port = urlsplit(direct_url), free_port()
    with servers_folder() as folder:
        (folder / "users").write_text(f'"{direct.username}" "{direct.password}"\n')
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host={LOOPBACK} port={direct.port}\n"
            f"[pgbouncer]\nlisten_addr = {LOOPBACK}\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\n"
            f"default_pool_size = {pool_size}\nserver_round_robin = 1\n"
        )
        for name in ("users", "pgbouncer.ini"):
            (folder / name).chmod(0o644)
        pooled = direct_url.replace(f":{direct.port}/", f":{port}/")
        with serving([program, "pgbouncer.ini"], folder, pooled):
            yield pooled
