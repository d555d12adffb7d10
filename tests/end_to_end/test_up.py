import socket

from myor.machine import free_port
from myor.services.airflow import LocalAirflow
from myor.services.airflow_api import wait_until
from myor.settings import load_settings
from tests.support.cli import myor
from tests.support.postgres import sql


def test_up_with_bnm_unreachable_says_so_and_publishes_nothing():
    try:
        done = myor("up", MYOR_HTTP_ATTEMPTS=1, MYOR_UI_PORT=free_port())
        assert done.status == 0
        assert "BNM's API is unreachable" in done.stderr
        assert "never uses replayed data" in done.stderr
        url, api = myor("db", "url").stdout.strip(), LocalAirflow(load_settings()).api()
        assert "REHEARSAL" not in done.stderr
        wait_until(
            lambda: api.call("GET", "/dags/~/dagRuns?run_type=scheduled")["total_entries"], "a scheduled run"
        )
        assert myor("publish").status == myor("status").status == 1
        assert sql(url, "SELECT count(*) FROM published.publications") == [(0,)]
    finally:
        myor("down")


def test_a_port_that_was_asked_for_and_is_in_use_is_an_error(own_server):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        done = myor("up", MYOR_UI_PORT=squatter.getsockname()[1])
    assert (done.status, "is in use" in done.stderr) == (1, True)
