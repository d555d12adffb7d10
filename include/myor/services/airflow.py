"""Airflow on this machine: four processes on loopback, with their metadata in the embedded Postgres."""

import base64
import json
import os
import secrets
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import requests

from myor.errors import MyorError
from myor.machine import LOOPBACK, free_port, kept_secret, write_private
from myor.services.airflow_api import AirflowApi, loopback_session, wait_until
from myor.services.processes import Processes
from myor.settings import Settings
from myor.store.embedded import EmbeddedServer

USUAL_PORT = 8080
USERS = {"admin": "admin", "approver": "op"}

# `airflow standalone` would open log servers on every interface, and orphan its children when stopped.
COMPONENTS: Mapping[str, Sequence[str]] = {
    "api-server": ["api-server"],
    "scheduler": ["scheduler", "--skip-serve-logs"],
    "dag-processor": ["dag-processor"],
    "triggerer": ["triggerer", "--skip-serve-logs"],
}


def airflow_version() -> str:
    try:
        return version("apache-airflow")
    except PackageNotFoundError:
        raise MyorError(
            "This needs Airflow, which is not installed. Install myor again with its `airflow` extra, "
            'such as `pip install ".[airflow]"` in a clone.'
        ) from None


def airflow_files() -> Path:
    """The folder that holds `dags/` and `plugins/`: inside an installed package, or else the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "airflow_files" if (package / "airflow_files").exists() else package.parents[1]


class LocalAirflow:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.folder = settings.home / "airflow"
        self.processes = Processes(settings.home)

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{(self.folder / 'port').read_text()}"

    def passwords(self) -> dict[str, str]:
        path = self.folder / "passwords.json"
        if not path.exists():
            write_private(path, json.dumps({user: secrets.token_hex(8) for user in USERS}))
        return dict(json.loads(path.read_text()))

    def api(self, user: str = "admin") -> AirflowApi:
        return AirflowApi(self.url, user, self.passwords()[user])

    def start(self, tell: Callable[[str], None]) -> None:
        """Does nothing if all is running. On a failure it leaves no part of Airflow behind."""
        EmbeddedServer(self.settings.home).start()
        if all(map(self.processes.leader, COMPONENTS)):
            tell("Airflow is already running.")
        else:
            self.processes.stop(*COMPONENTS)
            self.prepare(tell)
            tell("Starting Airflow ...")
            for name, arguments in COMPONENTS.items():
                self.launch(name, arguments)
        try:
            wait_until(self._is_healthy, f"Airflow to start. Its logs are in {self.processes.folder}")
        except BaseException:
            self.processes.stop(*COMPONENTS)
            raise

    def prepare(self, tell: Callable[[str], None]) -> None:
        """Chooses the port, and creates or upgrades Airflow's own tables."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        wanted = self.settings.ui_port or USUAL_PORT
        port = free_port(wanted)
        if port != wanted:
            if self.settings.ui_port:
                raise MyorError(f"Port {wanted} is in use. Stop what listens on it, or change MYOR_UI_PORT.")
            tell(f"Port {wanted} is in use, so the UI takes port {port}.")
        write_private(self.folder / "port", str(port))
        self.passwords()
        # Kept with the database, so that it is lost together with it.
        migrated = EmbeddedServer(self.settings.home).data / f"airflow-{airflow_version()}"
        if not migrated.exists():
            tell("Creating Airflow's tables ...")
            done = subprocess.run(
                [*_AIRFLOW, "db", "migrate"], env=self.environment(), capture_output=True, text=True
            )
            if done.returncode:
                raise MyorError(f"`airflow db migrate` failed:\n{(done.stdout + done.stderr)[-1500:]}")
            migrated.touch()

    def launch(self, name: str, arguments: Sequence[str]) -> None:
        self.processes.start(name, [*_AIRFLOW, *arguments], self.environment())

    def environment(self) -> dict[str, str]:
        metadata = EmbeddedServer(self.settings.home).url("airflow").replace("://", "+psycopg2://", 1)
        fernet_key = base64.urlsafe_b64encode(
            bytes.fromhex(kept_secret(self.folder / "fernet.secret"))
        ).decode()
        configuration = {
            "CORE__DAGS_FOLDER": airflow_files() / "dags",
            "CORE__PLUGINS_FOLDER": airflow_files() / "plugins",
            "CORE__LOAD_EXAMPLES": False,
            "CORE__DAGS_ARE_PAUSED_AT_CREATION": False,
            "CORE__DEFAULT_TIMEZONE": "Asia/Kuala_Lumpur",
            "CORE__EXECUTOR": "LocalExecutor",
            "CORE__PARALLELISM": 4,
            "CORE__FERNET_KEY": fernet_key,
            "CORE__EXECUTION_API_SERVER_URL": f"{self.url}/execution/",
            "CORE__SIMPLE_AUTH_MANAGER_USERS": ",".join(f"{user}:{role}" for user, role in USERS.items()),
            "CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": self.folder / "passwords.json",
            "DATABASE__SQL_ALCHEMY_CONN": metadata,
            "API__HOST": LOOPBACK,
            "API__PORT": self.url.rpartition(":")[2],
            "API__BASE_URL": self.url,
            "API__SECRET_KEY": kept_secret(self.folder / "api.secret"),
            "API_AUTH__JWT_SECRET": kept_secret(self.folder / "jwt.secret"),
            "DAG_PROCESSOR__PARSING_PROCESSES": 1,
            "WORKERS__MIN_HEARTBEAT_INTERVAL": 1,  # removes an occasional 5 s stall when a task exits
        }
        # Another Airflow's variables must not point this one at that one's database.
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("AIRFLOW")}
        no_proxy = ",".join(
            filter(None, [LOOPBACK, os.environ.get("no_proxy") or os.environ.get("NO_PROXY")])
        )
        return {
            **inherited,
            **{f"AIRFLOW__{name}": str(value) for name, value in configuration.items()},
            "AIRFLOW_HOME": str(self.folder),
            "MYOR_HOME": str(self.settings.home),
            "MYOR_UI_URL": self.settings.ui_url or self.url,
            **(
                {"MYOR_DEFINITIONS": str(self.settings.definitions.resolve())}
                if self.settings.definitions
                else {}
            ),
            "no_proxy": no_proxy,
        }

    def _is_healthy(self) -> bool:
        for name in COMPONENTS:
            if self.processes.leader(name) is None:
                raise MyorError(
                    f"Airflow's {name} has stopped. The cause is at the end of {self.processes.log(name)}."
                )
        try:
            health = loopback_session().get(f"{self.url}/api/v2/monitor/health", timeout=5).json()
        except requests.RequestException:
            return False
        return all(part["status"] == "healthy" for part in health.values())


_AIRFLOW = [sys.executable, "-m", "airflow"]
