"""The real supervisord and Postgres, with small programs in place of Airflow."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

from myor.host.local import ReservedPorts, free_port
from myor.services import health
from myor.services.health import service_states
from myor.services.loopback import wait_until
from myor.services.monitor import IDLE_SECONDS, Monitor
from myor.services.orphan_processes import HOME_VARIABLE, is_alive
from myor.services.supervisor import Supervisor
from myor.services.supervisor_config import LOG_MEGABYTES, OLD_LOGS_KEPT, Service
from myor.store import embedded
from myor.store.embedded import EmbeddedServer
from tests.support.alerts import listening_for_alerts
from tests.support.cli import myor
from tests.support.postgres import sql

PARENT = Service("parent", ["sh", "-c", "setsid sleep 300 & exec sleep 300"])


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Too long for a socket's path, and with what supervisord's syntax would trip over."""
    path = tmp_path / ("100% of ; a bank's " + "long " * 20) / "home"
    monkeypatch.setenv("MYOR_HOME", str(path))
    return path


@pytest.fixture
def supervisor(home, own_server):
    yield Supervisor(home)
    Supervisor(home).stop()


def states(home):
    return {each.name: each.state for each in service_states(home)}


def start(supervisor, *services):
    supervisor.start(services, os.environ)
    wait_until(lambda: states(supervisor.home)["postgres"] == "up", "Postgres")


def process(supervisor, name):
    return psutil.Process(supervisor.programs()[name].pid)


def test_what_is_killed_comes_back_with_no_orphan_and_down_ends_all_even_without_the_supervisor(
    supervisor, home
):
    url = EmbeddedServer(home).start()
    sql(url, "CREATE TABLE kept AS SELECT 42")
    start(supervisor, PARENT)
    (orphan,) = wait_until(process(supervisor, "parent").children, "the child")
    killed = {process(supervisor, name) for name in ("postgres", "parent")}
    for each in killed:
        each.kill()
    wait_until(lambda: not any(map(is_alive, killed)), "the kill")
    # A command in the gap waits for the supervisor's server, and starts no other.
    assert sql(EmbeddedServer(home).start(), "TABLE kept") == [(42,)]
    assert (EmbeddedServer(home).data / "postmaster.pid").read_text().split()[0] == str(
        process(supervisor, "postgres").pid
    )
    wait_until(
        lambda: "parent" in supervisor.programs() and process(supervisor, "parent").children(),
        "the restart",
    )
    assert (is_alive(orphan), EmbeddedServer(home).url()) == (False, url)
    assert [row["state"] for row in myor("status", "--services", "--format", "json").json()] == ["up"] * 3
    assert "myor down" in myor("db", "stop").stderr

    leader = process(supervisor, "supervisor")
    family = leader.children(recursive=True)
    leader.kill()
    done = myor("status", "--services")
    assert (done.status, "The supervisor is down" in done.stderr) == (1, True)
    assert myor("down").stderr == "Stopped. All data is kept.\n"
    assert [each for each in family if is_alive(each)] == []
    assert states(home) == {}


def test_a_service_that_does_not_answer_fails_status_and_alerts_once(running_desk, supervisor):
    running_desk.publish()
    assert myor("status", "--benchmark", "MYOR").status == 0
    start(supervisor, Service("deaf", ["sleep", "300"], health_url=f"http://127.0.0.1:{free_port()}"))
    with listening_for_alerts() as alerts:
        settings = {f"MYOR_{name.upper()}": value for name, value in alerts.settings.items()}
        table, csv = (
            myor("status", "--benchmark", "MYOR", "--alert", "--format", each, **settings)
            for each in ("table", "csv")
        )
        assert ["service deaf is not answering" in each["message"] for each in alerts.posted("failed")] == [
            True
        ]
    assert (table.status, csv.status) == (1, 1)
    assert ("deaf" in table.stdout, "deaf" in csv.stdout, "deaf.log" in csv.stderr) == (True, False, True)


def test_a_port_stays_reserved_while_the_supervisor_lives_and_only_its_own_service_counts_as_up(
    supervisor, home
):
    with ReservedPorts() as ports:
        port = ports.reserve()
        url, web = (
            f"http://127.0.0.1:{port}",
            [sys.executable, "-m", "http.server", "-b", "127.0.0.1", str(port)],
        )
        services = [
            Service("silent", ["sleep", "300"], health_url=url),
            Service("web", web, health_url=url + "/?"),
        ]
        supervisor.start(services, os.environ, ports.descriptors)
    with ReservedPorts() as ports:
        assert ports.reserve(port) != port
    wait_until(lambda: states(home)["web"] == "up", "the web server")
    assert states(home)["silent"] == "not answering"
    supervisor.stop()
    with ReservedPorts() as ports:
        assert ports.reserve(port) == port


def test_logs_rotate_and_a_service_that_cannot_run_is_tried_again_at_a_steady_pace(supervisor):
    lines = 1024 * LOG_MEGABYTES * (OLD_LOGS_KEPT + 3)
    flood = f"import signal; print(('x' * 1023 + chr(10)) * {lines} + 'end'); signal.pause()"
    start(supervisor, Service("loud", [sys.executable, "-uc", flood]), Service("broken", ["date", "+%s.%N"]))
    wait_until(lambda: len(supervisor.log("broken").read_text().split()) >= 3, "three tries")
    _, second, third = map(float, supervisor.log("broken").read_text().split()[:3])
    assert third - second > 2
    wait_until(lambda: supervisor.log("loud").read_bytes().endswith(b"end\n"), "the flood to end")
    sizes = [path.stat().st_size for path in supervisor.folder.glob("loud.log*")]
    assert len(sizes) == OLD_LOGS_KEPT + 1
    assert max(sizes) < (LOG_MEGABYTES + 1) * 2**20


def test_down_ends_what_the_last_release_recorded_but_not_a_stranger_that_has_got_its_id(processes, home):
    (home / "services").mkdir(parents=True)
    ours, stranger = (psutil.Popen(["sleep", "300"], start_new_session=True) for _ in range(2))
    try:
        for name, each, earlier in [("scheduler", ours, 0), ("triggerer", stranger, 60)]:
            record = [each.pid, each.create_time() - psutil.boot_time() - earlier, psutil.boot_time()]
            (home / f"services/{name}.pid").write_text(json.dumps(record))
        assert myor("down").stderr == "Stopped. All data is kept.\n"
        assert (is_alive(ours), is_alive(stranger)) == (False, True)
        assert list(home.glob("services/*.pid")) == []
    finally:
        for each in (ours, stranger):
            each.kill()
            each.wait()


def test_the_monitor_restarts_what_is_frozen_and_spares_the_rest_while_postgres_is_away(
    supervisor, home, monkeypatch
):
    def check_after(seconds):
        clock[0] += seconds
        watcher.check()

    monkeypatch.setattr(health, "_TIMEOUT_SECONDS", 0.5)
    monkeypatch.setattr(embedded, "_ANSWER_SECONDS", 0.5)
    start(supervisor, Service("deaf", ["sleep", "300"], health_url=f"http://127.0.0.1:{free_port()}"))
    wait_until(lambda: process(supervisor, "deaf").name() == "sleep", "the service")
    clock, deaf, postgres = [0], process(supervisor, "deaf"), process(supervisor, "postgres")
    watcher = Monitor(home, lambda: clock[0])
    postgres.suspend()
    check_after(0)
    check_after(IDLE_SECONDS - 1)
    assert (is_alive(postgres), is_alive(deaf)) == (True, True)
    check_after(1)
    assert (is_alive(postgres), is_alive(deaf)) == (False, True)

    monkeypatch.setattr(embedded, "_ANSWER_SECONDS", 60)
    wait_until(lambda: states(home)["postgres"] == "up", "Postgres")
    check_after(0)
    check_after(IDLE_SECONDS)
    assert not is_alive(deaf)

    old = process(supervisor, "supervisor")
    old.kill()
    wait_until(lambda: not is_alive(old), "the kill")
    monkeypatch.setenv(HOME_VARIABLE, str(home))
    check_after(IDLE_SECONDS + 1)
    assert process(supervisor, "supervisor") != old
    wait_until(
        lambda: process(supervisor, "postgres").name() == "postgres", "Postgres under the new supervisor"
    )


def test_a_frozen_monitor_is_killed_by_its_own_timer(processes):
    code = "from myor.services.monitor import *; kill_timer()(1); signal.raise_signal(signal.SIGSTOP)"
    assert subprocess.run([sys.executable, "-c", code], timeout=300).returncode == -signal.SIGKILL
