"""A Compose stack from the real files, on a network that reaches nothing else."""

import json
import os
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import requests
import yaml
from dotenv import dotenv_values

from myor.errors import MyorError
from myor.services.airflow_api import AirflowApi
from myor.services.loopback import loopback_session, wait_until
from tests.support.data import ROOT
from tests.support.postgres import sql

SUBNET = "172.30.23.0/24"
BASES = {f"{name.upper()}_IMAGE": f"myor-base:{name}" for name in ("python", "postgres", "redis", "haproxy")}
PATIENCE = 900
# Each of these checks starts Airflow's command, which is too much for two cores. One test runs them.
COSTLY_CHECKS = ("scheduler", "dag-processor", "triggerer", "worker")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=3600, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout


def docker(*arguments):
    return run("docker", *arguments)


def inspect(container):
    return json.loads(docker("inspect", container))[0]


class Stack:
    """`folder` is its clone. `authority` is the file of the one that signs the bank's certificates."""

    def __init__(self, name, folder, authority):
        self.name, self.folder, self.authority = name, folder, authority
        self.network, self.path = f"{name}_default", ""
        self.command, self.secrets_file = ["docker", "compose", "--project-name", name], folder / ".env"

    def check_out(self, release=None):
        """The working tree or a commit, as a clone made under umask 077 has it. `.env` stays."""
        if release:
            pack = f"git archive {release}"
        else:
            pack = "git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T -"
        self.folder.mkdir(parents=True, exist_ok=True)
        for each in filter(Path.is_dir, self.folder.iterdir()):
            shutil.rmtree(each)
        run("sh", "-c", f'umask 077; {pack} | tar -x --no-same-permissions -C "$0"', self.folder, cwd=ROOT)
        # If this machine is behind a proxy that inspects TLS, the build needs its authority as a bank's would.
        for each in (self.authority, *Path("/usr/local/share/ca-certificates").glob("*.crt")):
            shutil.copy(each, self.folder / "deploy/certificates")

    def configure(self, **variables):
        self.secrets_file.write_text("".join(f"{name}={value}\n" for name, value in variables.items()))

    def isolate(self, changes, **sections):
        """Writes the override file. Nothing in the stack can reach another host, or ask for another's address."""
        names = {*yaml.safe_load((self.folder / "docker-compose.yml").read_text())["services"], *changes}
        services = {name: {"dns": ["127.0.0.1"], "ports": "RESET"} | changes.get(name, {}) for name in names}
        for name in COSTLY_CHECKS:
            services[name]["healthcheck"] = {"interval": "24h", "start_period": "0s"}
        network = {"internal": True, "ipam": {"config": [{"subnet": SUBNET}]}}
        text = yaml.safe_dump({"services": services, "networks": {"default": network}, **sections})
        (self.folder / "docker-compose.override.yml").write_text(text.replace("RESET", "!reset []"))

    def run(self, *command):
        ours = {
            name: value for name, value in os.environ.items() if not name.startswith(("MYOR_", "COMPOSE_"))
        }
        return run(*command, cwd=self.folder, env=ours)

    def compose(self, *arguments):
        return self.run(*self.command, *arguments)

    def exec(self, service, *command):
        return docker("exec", self.containers(service)[0], *command)

    def containers(self, service=None):
        labels = [f"project={self.name}", "oneoff=False", *([f"service={service}"] if service else [])]
        filters = [f"--filter=label=com.docker.compose.{label}" for label in labels]
        return sorted(docker("ps", "--all", "--format={{.Names}}", *filters).split())

    def remove(self):
        """Only what carries this stack's own label."""
        label = f"--filter=label=com.docker.compose.project={self.name}"
        if containers := docker("ps", "--all", "--quiet", label).split():
            docker("rm", "--force", "--volumes", *containers)
        for kind in ("volume", "network"):
            if found := docker(kind, "ls", "--quiet", label).split():
                docker(kind, "rm", *found)

    def keep_logs(self):
        for each in self.containers():
            with (self.folder / f"{each}.log").open("w") as log:
                subprocess.run(["docker", "logs", each], stdout=log, stderr=log)

    def address_of(self, container):
        return inspect(container)["NetworkSettings"]["Networks"].get(self.network, {}).get("IPAddress")

    def address(self, service):
        address = self.address_of(self.containers(service)[0])
        assert address, f"{service} is not running"
        return address

    def volume(self, name):
        return Path(json.loads(docker("volume", "inspect", f"{self.name}_{name}"))[0]["Mountpoint"])

    @property
    def secrets(self):
        return dotenv_values(self.secrets_file)

    def database_url(self, database="myor", service="postgres", user="postgres", secret="POSTGRES_PASSWORD"):
        return f"postgresql://{user}:{self.secrets[secret]}@{self.address(service)}/{database}"

    def sql(self, statement, *parameters, database="myor"):
        return sql(self.database_url(database), statement, *parameters)

    def api(self, user="admin", password=None, service="balancer"):
        url = f"http://{self.address(service)}:8080{self.path}"
        return AirflowApi(url, user, password or self.secrets[f"{user.upper()}_PASSWORD"])

    def get(self, path, service="balancer", timeout=30, **query):
        """From the HTTP API."""
        token = {"Authorization": f"Bearer {self.secrets['MYOR_API_TOKENS']}"}
        url = f"http://{self.address(service)}:8642{path}"
        return loopback_session().get(url, params=query, headers=token, timeout=timeout)

    def is_serving(self, container):
        """Whether Airflow's API server or the HTTP API answers there."""
        path = "8642/healthz" if "-serve-" in container else "8080/api/v2/version"
        with suppress(requests.RequestException):
            address = self.address_of(container)
            return bool(address) and loopback_session().get(f"http://{address}:{path}", timeout=5).ok
        return False

    def wait_until_serving(self):
        for name in ("api-server", "serve", "balancer"):
            for each in self.containers(name):
                wait_until(lambda each=each: self.is_serving(each), each, PATIENCE)


def eventually(condition, what, seconds=PATIENCE):
    """Like `wait_until`, through failures of the database or of Airflow's API."""

    def attempt():
        with suppress(MyorError, requests.RequestException):
            return condition()

    return wait_until(attempt, what, seconds)
