"""The API and `read_published` behind a real PgBouncer, whose one server connection every client shares."""

import asyncio
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from myor.api.client import read_published
from myor.machine import free_port
from tests.support.api import api_in_thread, until, wait_in_crowd
from tests.support.logins import login_url
from tests.support.postgres import sql

SESSION = """SELECT pg_backend_pid(), ARRAY(SELECT pg_listening_channels()), current_setting('TimeZone'),
                    current_setting('statement_timeout'), current_setting('transaction_read_only'),
                    (SELECT count(*) FROM pg_prepared_statements)"""


@contextmanager
def behind_pgbouncer(url):
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin") or pytest.skip(
        "needs pgbouncer"
    )
    parts, port = urlsplit(url), free_port()
    with tempfile.TemporaryDirectory() as folder:
        configuration = Path(folder) / "pgbouncer.ini"
        configuration.write_text(
            f"[databases]\nmyor = host=127.0.0.1 port={parts.port} dbname={parts.path[1:]} user={parts.username} "
            f"password={parts.password}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n"
            "unix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 1\n"
        )
        as_nobody = ["-u", "nobody"] if os.geteuid() == 0 else []
        with subprocess.Popen([program, "-q", *as_nobody, configuration]) as process:
            try:
                until(lambda: listening(port))
                yield f"postgresql://anyone@127.0.0.1:{port}/myor"
            finally:
                process.kill()


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:REHEARSAL")
def test_waiting_clients_are_woken_and_nothing_is_left_on_the_shared_session(running_desk):
    with behind_pgbouncer(login_url(running_desk.url)) as url:
        before = sql(url, SESSION)
        with api_in_thread(url) as api:
            path = f"/v1/MYOR/changes?after={api.data('/v1/MYOR/latest')['change_id']}&wait=60"
            replies, seconds = asyncio.run(wait_in_crowd(api, path, 5, running_desk.publish))
            assert seconds < 30
            assert [len(body["data"]) for _, body in replies] == [1] * 5
            assert (
                str(read_published(url, "MYOR").days[-1]) == api.data("/v1/MYOR/latest")["publication_date"]
            )
            assert sql(url, SESSION) == before
