"""The Compose topology as real processes, with the commands, settings and health checks of its file."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest

from myor.host.local import free_port
from myor.services.airflow_api import AirflowApi
from myor.services.loopback import wait_until
from myor.services.orphan_processes import terminate_all
from myor.store.binaries import postgres_bin
from myor.store.embedded import EmbeddedServer
from tests.support.bnm import FakeBnm
from tests.support.cli import myor_process
from tests.support.compose import COMPOSE_FILE, generate_secrets, services
from tests.support.data import ROOT
from tests.support.postgres import sql


class Stack:
    workers = ("worker-1", "worker-2")

    def __init__(self, folder, server, bnm):
        self.folder, self.bnm, self.secrets, self.leaders = folder, bnm, generate_secrets(folder), {}
        self.ports = {name: free_port() for name in ("redis", "api-server", "serve")}
        self.url, self.superuser = f"http://127.0.0.1:{self.ports['api-server']}", server.start()
        text = COMPOSE_FILE.read_text()
        for inside, here in {
            "@postgres:5432": f"@127.0.0.1:{urlsplit(self.superuser).port}",
            "@redis:6379": f"@127.0.0.1:{self.ports['redis']}",
            "redis-cli": f"redis-cli -p {self.ports['redis']}",
            "http://api-server:8080": self.url,
            "http://127.0.0.1:8080": self.url,
            "http://127.0.0.1:8642": f"http://127.0.0.1:{self.ports['serve']}",
            '0.0.0.0, --port, "8642"': f'127.0.0.1, --port, "{self.ports["serve"]}"',
            "/opt/myor/migrate.sh": f"{ROOT}/deploy/migrate.sh",
            "/opt/myor": f"{folder}/image",
            "$$": "$",
        }.items():
            text = text.replace(inside, here)
        self.services = services(self.secrets, text)
        self.pipeline = self.environment("worker")["MYOR_DATABASE_URL"]

    def passwords(self):
        return {name: self.secrets[f"{name.upper()}_PASSWORD"] for name in ("admin", "approver")}

    def api(self, user="admin"):
        return AirflowApi(self.url, user, self.passwords()[user])

    def environment(self, service):
        return os.environ | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "AIRFLOW_HOME": str(self.folder / "airflow"),
            "AIRFLOW__API__HOST": "127.0.0.1",
            "AIRFLOW__API__PORT": str(self.ports["api-server"]),
            "MYOR_HOME": str(self.folder / "state"),
            "MYOR_NOW": self.bnm.now.isoformat(),
            "MYOR_SCHEDULE": "false",
            "MYOR_BNM_API_URL": self.bnm.url,
            "MYOR_BNM_PORTAL_URL": self.bnm.url,
            **self.services[service]["environment"],
        }

    def run(self, service, *command):
        """As `docker compose run` would."""
        done = subprocess.run(
            command or self.services[service]["command"],
            env=self.environment(service),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def is_healthy(self, name):
        service = _service_of(name)
        kind, *check = self.services[service]["healthcheck"]["test"]
        command = ["sh", "-c", *check] if kind == "CMD-SHELL" else check
        environment = self.environment(service) | {"HOSTNAME": name}
        return subprocess.run(command, env=environment, capture_output=True).returncode == 0

    def family(self, name):
        with suppress(psutil.NoSuchProcess):
            return {self.leaders[name], *self.leaders[name].children(recursive=True)}
        return set()

    def log(self, name):
        return self.folder / f"{name}.log"

    def start(self):
        maintenance = self.superuser.rpartition("/")[0] + "/postgres"
        for name in ("myor", "airflow"):
            sql(maintenance, f"DROP DATABASE {name}")
        roles = ["--quiet", "--set=ON_ERROR_STOP=1", f"--file={ROOT}/deploy/roles.sql", maintenance]
        subprocess.run([postgres_bin() / "psql", *roles], env=os.environ | self.secrets, check=True)
        image = self.folder / "image"
        assert (
            myor_process("install-dags", "--dags", image / "dags", "--plugins", image / "plugins").status == 0
        )
        self.run("migrate")
        sql(maintenance, "CREATE DATABASE empty_store TEMPLATE myor")
        local_options = {
            "redis": ["--port", str(self.ports["redis"]), "--bind", "127.0.0.1"],
            **dict.fromkeys(["api-server", "serve", "scheduler", "dag-processor", "triggerer"], ()),
            **{
                name: ["--celery-hostname", f"celery@{name}", "--pid", f"{name}.pid"] for name in self.workers
            },
        }
        for name, options in local_options.items():
            with self.log(name).open("wb") as log:
                self.leaders[name] = psutil.Popen(
                    [*self.services[_service_of(name)]["command"], *options],
                    env=self.environment(_service_of(name)),
                    cwd=self.folder,
                    stdout=log,
                    stderr=log,
                )
        for name in local_options:
            wait_until(lambda name=name: self.is_healthy(name), f"{name}'s health check")

    def empty_the_store(self):
        maintenance = self.superuser.rpartition("/")[0] + "/postgres"
        sql(maintenance, "DROP DATABASE myor WITH (FORCE)")
        sql(maintenance, "CREATE DATABASE myor OWNER myor_owner TEMPLATE empty_store")
        shutil.rmtree(self.folder / "state/exports", ignore_errors=True)

    def stop(self):
        running = set().union(*map(self.family, self.leaders))
        terminate_all(lambda: running.union(*map(self.family, self.leaders)))


def _service_of(name):
    return "worker" if name in Stack.workers else name


@pytest.fixture(scope="module")
def running_stack(processes, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compose")
    server = EmbeddedServer(folder)
    with FakeBnm() as bnm:
        stack = Stack(folder, server, bnm)
        try:
            stack.start()
            yield stack
        finally:
            stack.stop()
            server.stop()


@pytest.fixture
def stack(running_stack):
    running_stack.empty_the_store()
    return running_stack
