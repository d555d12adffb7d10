"""The Compose topology as real processes, with the commands, settings and health checks of its file."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import psutil
import pytest

from myor.errors import StoreError
from myor.machine import free_port
from myor.services.airflow_api import AirflowApi, wait_until
from myor.services.processes import Processes
from myor.store.binaries import postgres_bin
from myor.store.database import open_connection
from tests.support.cli import myor
from tests.support.compose import COMPOSE_FILE, generate_secrets, services
from tests.support.data import ROOT
from tests.support.postgres import sql
from tests.support.runs import finish

pytestmark = pytest.mark.celery

WORKERS = ("worker-1", "worker-2")


@pytest.fixture
def stack(own_server, bnm, home, tmp_path):
    secrets, superuser = generate_secrets(tmp_path), own_server.start().rpartition("/")[0] + "/postgres"
    for name in ("myor", "airflow"):
        sql(superuser, f"DROP DATABASE {name}")
    roles = [
        postgres_bin() / "psql",
        "--quiet",
        "--set=ON_ERROR_STOP=1",
        f"--file={ROOT}/deploy/roles.sql",
        superuser,
    ]
    subprocess.run(roles, env=os.environ | secrets, check=True)

    redis_port, api_port = free_port(), free_port()
    text = COMPOSE_FILE.read_text()
    for inside, here in {
        "@postgres:5432": f"@127.0.0.1:{urlsplit(superuser).port}",
        "@redis:6379": f"@127.0.0.1:{redis_port}",
        "api-server:8080": f"127.0.0.1:{api_port}",
        "127.0.0.1:8080": f"127.0.0.1:{api_port}",
        "/opt/myor/migrate.sh": f"{ROOT}/deploy/migrate.sh",
        "/opt/myor": f"{tmp_path}/image",
        "/opt/airflow/logins": str(tmp_path),
        "$$": "$",
    }.items():
        text = text.replace(inside, here)
    found = services(secrets, text)
    assert (
        myor(
            "install-dags", "--dags", tmp_path / "image/dags", "--plugins", tmp_path / "image/plugins"
        ).status
        == 0
    )

    def environment(service, **more):
        return os.environ | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "AIRFLOW_HOME": str(tmp_path / "airflow"),
            "AIRFLOW__API__HOST": "127.0.0.1",
            "AIRFLOW__API__PORT": str(api_port),
            "MYOR_NOW": bnm.now.isoformat(),
            "MYOR_SCHEDULE": "false",
            "MYOR_BNM_API_URL": bnm.url,
            "MYOR_BNM_PORTAL_URL": bnm.url,
            **found[service]["environment"],
            **more,
        }

    def is_healthy(service, name):
        kind, *check = found[service]["healthcheck"]["test"]
        command = (
            ["sh", "-c", check[0].replace("redis-cli", f"redis-cli -p {redis_port}")]
            if kind == "CMD-SHELL"
            else check
        )
        return (
            subprocess.run(command, env=environment(service, HOSTNAME=name), capture_output=True).returncode
            == 0
        )

    local_options = {
        "redis": ["--port", str(redis_port), "--bind", "127.0.0.1"],
        **dict.fromkeys(["api-server", "scheduler", "dag-processor", "triggerer"], ()),
        **{
            name: ["--celery-hostname", f"celery@{name}", "--pid", f"{tmp_path}/{name}.pid"]
            for name in WORKERS
        },
    }
    service_of = {name: "worker" if name in WORKERS else name for name in local_options}
    processes = Processes(home)
    subprocess.run(found["migrate"]["command"], env=environment("migrate"), check=True)
    try:
        for name, service in service_of.items():
            processes.start(name, [*found[service]["command"], *local_options[name]], environment(service))
        for name, service in service_of.items():
            wait_until(lambda name=name, service=service: is_healthy(service, name), f"{name}'s health check")
        yield SimpleNamespace(
            processes=processes,
            api=AirflowApi(f"http://127.0.0.1:{api_port}", "admin", secrets["ADMIN_PASSWORD"]),
            superuser=superuser.rpartition("/")[0] + "/myor",
            pipeline=environment("worker")["MYOR_DATABASE_URL"],
            is_healthy=is_healthy,
        )
    finally:
        processes.stop()


def test_a_worker_killed_in_the_middle_of_a_publication_still_ends_as_one_whole_version(stack):
    with open_connection(stack.superuser) as blocker:
        # The publication stops here, with its fixings and indexes written but not committed.
        blocker.cursor().execute("BEGIN; LOCK ledger.term_rates IN SHARE MODE")
        run = stack.api.trigger("myor_publish")
        stuck = (
            "SELECT client_port FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE 'COPY%'"
        )
        ((port,),) = wait_until(lambda: sql(stack.superuser, stuck), "the publication to be half written")
        (pid,) = {each.pid for each in psutil.net_connections() if each.laddr.port == port and each.pid}
        (victim,) = [name for name in WORKERS if pid in {each.pid for each in stack.processes.family(name)}]
        for process in stack.processes.family(victim):
            process.kill()
    assert sql(stack.superuser, "SELECT count(*) FROM ledger.versions") == [(0,)]
    assert not stack.is_healthy("worker", victim)

    state, tasks = finish(stack.api, run)
    assert (state, set(tasks.values())) == ("success", {"success"})
    assert stack.api.call("GET", f"{run}/taskInstances/publish")["try_number"] == 2
    written = "SELECT count(DISTINCT change_id), max(version), max(publication_date)::text FROM published.publications"
    assert sql(stack.pipeline, written) == [(1, 1, "2026-10-15")]
    assert myor("verify", MYOR_DATABASE_URL=stack.pipeline).status == 0
    with pytest.raises(StoreError, match="must be owner"):
        sql(stack.pipeline, "ALTER TABLE ledger.fixings DISABLE TRIGGER append_only")
