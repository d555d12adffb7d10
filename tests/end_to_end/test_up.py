"""`myor up` on a live store, which at first cannot reach BNM. It runs on a shifted clock."""

import socket
from dataclasses import replace
from types import SimpleNamespace

import psutil
import pytest
import requests

from myor.errors import MyorError
from myor.services.airflow import LocalAirflow
from myor.services.airflow_api import AirflowApi
from myor.services.loopback import wait_until
from myor.services.orphan_processes import is_alive
from myor.settings import Settings
from tests.faults.faults import FAULTS, Day
from tests.faults.play import play_day
from tests.faults.site import new_site
from tests.support.cli import myor_process
from tests.support.runs import PATIENCE


@pytest.fixture(scope="module")
def live(processes):
    with new_site() as site:
        site.bnm.fail("hang_up")
        first = site.must("up")
        scheduled = "SELECT FROM dag_run WHERE run_type = 'scheduled'"
        wait_until(lambda: site.ask("airflow", scheduled), "a scheduled run", PATIENCE)
        without_bnm = (
            [site.myor(each).status for each in ("publish", "status")],
            site.sql("myor", "SELECT count(*) FROM published.publications"),
        )
        site.bnm.faults = {}
        site.up()
        yield SimpleNamespace(
            site=site,
            run=site.myor,
            first=first,
            without_bnm=without_bnm,
            home=site.home,
            airflow=LocalAirflow(Settings(home=site.home)),
        )


def test_up_with_bnm_unreachable_says_so_and_publishes_nothing(live):
    assert "BNM's API is unreachable" in live.first.stderr
    assert "never uses replayed data" in live.first.stderr
    assert "REHEARSAL" not in live.first.stderr
    assert live.without_bnm == ([1, 1], [(0,)])


def test_the_days_work_gets_done_although_the_store_is_away_at_the_hour(live):
    """How soon it is done is for `make test-faults`, on a quiet machine."""
    day = Day(1, "MYOR", 0, ((-4, replace(FAULTS["store refuses"], seconds=12)),))
    result = play_day(live.site, day, PATIENCE, ["MYOR"])
    assert result["undone"] == []
    assert [each for each in result["broken"] if " came at " not in each] == []


def test_the_http_api_takes_the_printed_token_and_connects_as_the_reader(live):
    printed = dict(line.split(maxsplit=1) for line in live.first.stdout.splitlines())
    url = printed["API"].replace("MYOR/latest", "benchmarks")
    token = {"Authorization": f"Bearer {printed['Token']}"}
    assert [requests.get(url, headers=each, timeout=30).status_code for each in ({}, token)] == [401, 200]
    serve = psutil.Process(live.airflow.supervisor.programs()["serve"].pid)
    ports = [each.laddr.port for each in serve.net_connections("tcp")]
    logins = "SELECT DISTINCT usename FROM pg_stat_activity WHERE client_port = ANY(%s)"
    assert live.site.sql("myor", logins, ports) == [("myor_reader",)]


def test_a_persons_login_works_at_once_within_its_role_and_ends_at_once(live):
    passwords = {
        name: live.run("user", "add", name, "--role", role).stdout.strip()
        for name, role in {"siti": "operator", "auditor": "viewer"}.items()
    }
    siti, auditor = (AirflowApi(live.airflow.url, *login) for login in passwords.items())
    assert siti.call("GET", siti.trigger("myor_watchdog"))["triggering_user_name"] == "siti"
    with pytest.raises(MyorError, match="403"):
        auditor.trigger("myor_watchdog")
    with pytest.raises(MyorError, match=r"refused the login siti \(HTTP 401\)"):
        AirflowApi(live.airflow.url, "siti", passwords["auditor"])

    live.run("user", "remove", "siti")
    live.run("user", "add", "siti")
    with pytest.raises(MyorError, match="403"):
        siti.dag_ids()


def test_a_second_up_starts_nothing_and_can_keep_the_secrets_to_itself(live):
    before, again = live.airflow.supervisor.programs(), live.run("up", "--no-secrets")
    assert (again.status, live.airflow.supervisor.programs()) == (0, before)
    for secret in (live.airflow.passwords()["admin"], (live.home / "api.token").read_text()):
        assert (secret in live.first.stdout, secret in again.stdout + again.stderr) == (True, False)


def test_a_killed_scheduler_is_replaced_and_its_workers_are_ended(live):
    scheduler = psutil.Process(live.airflow.supervisor.programs()["scheduler"].pid)
    live.airflow.api().trigger("myor_watchdog")
    workers = wait_until(scheduler.children, "a worker", PATIENCE)
    scheduler.kill()
    wait_until(lambda: not any(map(is_alive, workers)), "the orphans to end", PATIENCE)
    assert live.site.process("scheduler") != scheduler
    wait_until(live.site.is_up, "every service", PATIENCE)


def test_a_port_that_was_asked_for_and_is_in_use_is_an_error(own_server):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        done = myor_process("up", MYOR_UI_PORT=squatter.getsockname()[1])
    assert (done.status, "is in use" in done.stderr) == (1, True)
