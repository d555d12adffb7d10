import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from myor.services.loopback import wait_until
from tests.support.api import TOKEN, api_command, api_in_thread
from tests.support.cli import myor
from tests.support.logins import login_url
from tests.support.postgres import sql


def test_it_reads_as_the_reader_outlives_a_restart_and_logs_no_token(running_desk, own_server, tmp_path):
    running_desk.set(database_url="")
    running_desk.publish()
    # With this in the way, any import of Airflow would fail.
    (tmp_path / "airflow.py").write_text("raise ImportError")
    log = tmp_path / "serve.log"
    with api_command(log, PYTHONPATH=str(tmp_path)) as api, ThreadPoolExecutor() as pool:
        before = api.data("/v1/MYOR/latest")
        others = (
            "SELECT DISTINCT usename FROM pg_stat_activity WHERE datname = 'myor' AND pid <> pg_backend_pid()"
        )
        assert sql(own_server.url(), others) == [("myor_reader",)]
        assert requests.get(f"{api.url}/v1/MYOR/latest?token={TOKEN}").status_code == 401

        waiting = pool.submit(api.get, "/v1/MYOR/changes", after=before["change_id"], wait=60)
        own_server.stop()
        refused = [
            waiting.result(),
            *map(api.get, ["/healthz", "/v1/MYOR/latest", "/v1/calendar", "/metrics"]),
        ]
        assert {(each.status_code, each.headers["Retry-After"]) for each in refused} == {(503, "1")}
        own_server.start()
        assert api.data("/v1/MYOR/latest") == before
        # A restart that no request saw leaves dead connections in the pool.
        own_server.stop()
        own_server.start()
        assert api.data("/v1/MYOR/latest") == before

        waiting = pool.submit(api.get, "/v1/MYOR/changes", after=before["change_id"], wait=60)
        asked = "SELECT count(*) FROM pg_stat_activity WHERE usename = 'myor_reader' AND query_start > %s"
        for _ in range(3):  # only a waiting client makes the server look again and again
            (now,) = sql(own_server.url(), "SELECT now()")
            wait_until(lambda now=now: sql(own_server.url(), asked, *now) != [(0,)], "another look")
        api.server.terminate()
        assert waiting.result().json()["data"] == []
    printed = log.read_text()
    assert "The database answers again" in printed
    assert not any(each in printed for each in (TOKEN, own_server.password("myor_reader"), "Traceback"))


def test_it_will_not_start_without_a_token_or_on_a_port_in_use():
    closed = myor("serve", MYOR_API_TOKENS=" , ")
    assert closed.status == 2
    assert "Set MYOR_API_TOKENS" in closed.stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = myor("serve", MYOR_API_TOKENS=TOKEN, MYOR_API_PORT=taken.getsockname()[1])
    assert busy.status == 1
    assert "Choose another --host or --port" in busy.stderr


def test_a_database_that_is_not_migrated_gives_503_and_the_log_says_why(postgres, caplog):
    with postgres.new_database() as migrated, postgres.new_database("template0") as url:
        login_url(migrated)
        with api_in_thread(login_url(url)) as api:
            assert api.get("/healthz").status_code == 503
    assert "myor db migrate" in caplog.text


@pytest.mark.slow
def test_on_the_operators_server_it_takes_its_own_login_and_warns_of_one_that_can_write(
    running_desk, tmp_path
):
    log, nowhere = tmp_path / "serve.log", "postgresql://127.0.0.1:1/myor"
    with api_command(
        log, MYOR_DATABASE_URL=nowhere, MYOR_API_DATABASE_URL=login_url(running_desk.url)
    ) as api:
        assert api.data("/v1/MYOR/latest")["publication_date"] == "2026-10-13"
    assert "Warning" not in log.read_text()
    with api_command(log, MYOR_DATABASE_URL=login_url(running_desk.url, "myor_writer")):
        assert "a_myor_writer can do more than the API needs" in log.read_text()
