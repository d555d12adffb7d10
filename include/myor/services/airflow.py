"""Airflow on this machine: four processes on loopback, with their metadata in the embedded Postgres."""

import base64
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from myor.errors import MyorError
from myor.formatting import Tell
from myor.host.local import LOOPBACK, ReservedPorts, stored_secret, write_private
from myor.host.proxy import inheritable_environment
from myor.services.airflow_api import AirflowApi
from myor.services.health import service_states
from myor.services.logins import Logins
from myor.services.loopback import choose_port, wait_until
from myor.services.supervisor import Supervisor
from myor.services.supervisor_config import Service
from myor.settings import Settings
from myor.store.embedded import EmbeddedServer

USUAL_PORT = 8080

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
        self.supervisor = Supervisor(settings.home)

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{(self.folder / 'port').read_text()}"

    def passwords(self) -> dict[str, str]:
        return Logins(self.settings.home).shared_passwords()

    def api(self, user: str = "admin") -> AirflowApi:
        return AirflowApi(self.url, user, self.passwords()[user])

    def start(
        self, tell: Tell, other_services: Callable[[ReservedPorts], Sequence[Service]] = lambda _: ()
    ) -> None:
        """Starts Airflow, Postgres and the other services under the supervisor, unless it runs already.

        A start that fails leaves no service behind.
        """
        logs = f"Their logs are in {self.supervisor.folder}"
        if self.supervisor.programs():
            tell("Airflow is already running.")
            self.supervisor.resume()
            wait_until(self._is_healthy, f"the services to answer. {logs}")
            return
        if self.supervisor.stop():
            tell("Stopped the services that ran without a supervisor.")
        EmbeddedServer(self.settings.home).start()
        first_pids: dict[str, int] = {}
        with ReservedPorts() as ports:
            others = other_services(ports)
            self._prepare(ports, tell)
            tell("Starting Airflow ...")
            try:
                self.supervisor.start(
                    [*self._services(), *others, _MONITOR], self._shared_environment(), ports.descriptors
                )
                wait_until(
                    lambda: self._require_no_restart(first_pids) and self._is_healthy(),
                    f"the services to start. {logs}",
                )
            except BaseException:
                self.supervisor.stop()
                raise

    def _prepare(self, ports: ReservedPorts, tell: Tell) -> None:
        """Chooses the port, and creates or upgrades Airflow's own tables."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        port = choose_port(ports, "the UI", self.settings.ui_port, "MYOR_UI_PORT", USUAL_PORT, tell)
        write_private(self.folder / "port", str(port))
        self.passwords()
        # This marker is in the database's folder, so a new database is always migrated.
        migrated = EmbeddedServer(self.settings.home).data / f"airflow-{airflow_version()}"
        if not migrated.exists():
            tell("Creating Airflow's tables ...")
            environment = self._shared_environment() | self.environment()
            try:
                subprocess.run(
                    [*_AIRFLOW, "db", "migrate"],
                    env=environment,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    check=True,
                    timeout=_MIGRATION_SECONDS,
                )
            except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as error:
                said = (error.output or b"").decode(errors="replace")[-1500:]
                raise MyorError(f"`airflow db migrate` failed:\n{said}\n{error}") from None
            migrated.touch()

    def _services(self) -> list[Service]:
        environment, health = self.environment(), f"{self.url}/api/v2/monitor/health"
        return [
            Service(
                name,
                [*_AIRFLOW, *arguments],
                environment,
                health,
                None if name == "api-server" else name.replace("-", "_"),
            )
            for name, arguments in COMPONENTS.items()
        ]

    def environment(self) -> dict[str, str]:
        """The variables that only Airflow's processes get."""
        metadata = EmbeddedServer(self.settings.home).url("airflow").replace("://", "+psycopg2://", 1)
        fernet_key = base64.urlsafe_b64encode(
            bytes.fromhex(stored_secret(self.folder / "fernet.secret"))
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
            "CORE__AUTH_MANAGER": "myor.orchestration.auth.NamedLogins",
            # Airflow's defaults for these two are wrong in a home with % in its name.
            "LOGGING__BASE_LOG_FOLDER": self.folder / "logs",
            "LOGGING__DAG_PROCESSOR_CHILD_PROCESS_LOG_DIRECTORY": self.folder / "logs/dag_processor",
            "DATABASE__SQL_ALCHEMY_CONN": metadata,
            "DATABASE__SQL_ALCHEMY_CONNECT_ARGS": "myor.store.time_limits.CONNECTION_LIMITS",
            "API__HOST": LOOPBACK,
            "API__PORT": self.url.rpartition(":")[2],
            "API__BASE_URL": self.url,
            "API__SECRET_KEY": stored_secret(self.folder / "api.secret"),
            "API_AUTH__JWT_SECRET": stored_secret(self.folder / "jwt.secret"),
            "DAG_PROCESSOR__PARSING_PROCESSES": 1,
            "WORKERS__MIN_HEARTBEAT_INTERVAL": 1,  # removes an occasional 5 s stall when a task exits
            # The tasks that die with a scheduler are run again after this long. Airflow's five minutes would
            # miss the due time.
            "SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": 60,
            "SCHEDULER__ORPHANED_TASKS_CHECK_INTERVAL": 15,
        }
        return {
            **{f"AIRFLOW__{name}": str(value) for name, value in configuration.items()},
            "AIRFLOW_HOME": str(self.folder),
            "MYOR_AIRFLOW_DATABASE_URL": metadata,  # housekeeping needs it, and Airflow hides it from tasks
            "MYOR_UI_URL": self.settings.ui_url or self.url,
        }

    def _shared_environment(self) -> dict[str, str]:
        # Another Airflow's variables must not point this one at that one's database.
        found = {
            name: value for name, value in inheritable_environment().items() if not name.startswith("AIRFLOW")
        }
        if self.settings.definitions:
            found["MYOR_DEFINITIONS"] = str(self.settings.definitions.resolve())
        return found | {"MYOR_HOME": str(self.settings.home)}

    def _require_no_restart(self, first_pids: dict[str, int]) -> bool:
        """Raises at a service's first failure, since the supervisor would go on restarting it for ever."""
        for name, program in self.supervisor.programs().items():
            if first_pids.setdefault(name, program.pid) != program.pid:
                raise MyorError(
                    f"The service {name} has stopped. The cause is at the end of {self.supervisor.log(name)}."
                )
        return True

    def _is_healthy(self) -> bool:
        return all(each.is_up for each in service_states(self.settings.home))


# At Python's usual threshold, Airflow spends a fifth of its start collecting garbage that is not there.
_AIRFLOW = [
    sys.executable,
    "-c",
    "import gc; gc.set_threshold(50_000); from airflow.__main__ import main; main()",
]
_MONITOR = Service("monitor", [sys.executable, "-m", "myor.services.monitor"])
_MIGRATION_SECONDS = 900
