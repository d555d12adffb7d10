"""supervisord for one home. It outlives the command, restarts any service that ends, and rotates their logs."""

import http.client
import os
import subprocess
import sys
import xmlrpc.client
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import psutil

from myor.errors import MyorError
from myor.host.local import SERVICES_FOLDER, connect_to_supervisor
from myor.rates.kuala_lumpur import ZONE
from myor.services.loopback import wait_until
from myor.services.orphan_processes import (
    HOME_VARIABLE,
    NAME_VARIABLE,
    supervised_processes,
    terminate_all,
    terminate_legacy_processes,
    wait_for,
)
from myor.services.supervisor_config import Service, SupervisorConfig
from myor.store.embedded import EmbeddedServer

SUPERVISOR = "supervisor"

_SHUTDOWN_SECONDS = 70


@dataclass(frozen=True)
class Program:
    pid: int
    since: datetime


class Supervisor:
    def __init__(self, home: Path) -> None:
        self.home = home
        self.folder = home / SERVICES_FOLDER
        self.config = SupervisorConfig(home)

    def log(self, name: str) -> Path:
        return self.folder / f"{name}.log"

    def start(
        self, services: Sequence[Service], environment: Mapping[str, str], reservations: Sequence[int] = ()
    ) -> None:
        """Call `stop` first. It also runs the embedded Postgres, and holds the ports' `reservations` while it lives."""
        server = EmbeddedServer(self.home)
        server.start()  # creates it, and settles its port
        server.stop()
        self.config.write(services)
        # Without SPT_NOENV, Airflow's process titles would overwrite the variable that names the home.
        self._spawn({**environment, HOME_VARIABLE: str(self.home), "SPT_NOENV": "1"}, reservations)

    def start_again(self) -> None:
        """For a service whose supervisor has died. Each new service ends the old one of its name."""
        self._spawn(os.environ, ())

    def _spawn(self, environment: Mapping[str, str], reservations: Sequence[int]) -> None:
        with self.log(SUPERVISOR).open("ab") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "supervisor.supervisord", "-c", self.config.file.name],
                env={**environment, NAME_VARIABLE: SUPERVISOR},
                pass_fds=reservations,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        wait_until(lambda: process.poll() is not None or self.programs(), "the supervisor to start")
        if process.returncode is not None:
            raise MyorError(
                f"The supervisor did not start. The cause is at the end of {self.log(SUPERVISOR)}."
            )

    def resume(self) -> None:
        """Starts any service that was stopped by hand."""
        self._call("startAllProcesses", False)

    def stop(self) -> bool:
        """Whether anything ran. Also ends what a killed supervisor, or release 0.1.0, has left behind."""
        if running := self.programs().get(SUPERVISOR):
            with suppress(psutil.NoSuchProcess):
                (process := psutil.Process(running.pid)).terminate()
                wait_for({process}, _SHUTDOWN_SECONDS)
        ended = [
            terminate_all(lambda: supervised_processes(self.home)),
            terminate_legacy_processes(self.home),
        ]
        self.config.remove()
        return bool(running) or any(ended)

    def programs(self) -> dict[str, Program]:
        """What runs now, by name, the supervisor first. Empty where no supervisor answers."""
        try:
            pid, listed = self._call("getPID"), self._call("getAllProcessInfo")
            started = psutil.Process(pid).create_time()
        except (OSError, http.client.HTTPException, xmlrpc.client.Error, psutil.Error):
            return {}
        return {SUPERVISOR: Program(pid, datetime.fromtimestamp(int(started), ZONE))} | {
            each["name"]: Program(each["pid"], datetime.fromtimestamp(each["start"], ZONE))
            for each in listed
            if each["statename"] in ("STARTING", "RUNNING")
        }

    def environment(self) -> Mapping[str, str] | None:
        """The variables that the running services were started with."""
        running = self.programs().get(SUPERVISOR)
        return psutil.Process(running.pid).environ() if running else None

    def _call(self, method: str, *arguments: object) -> Any:
        with xmlrpc.client.ServerProxy("http://supervisor", _SocketTransport(self.home)) as server:
            return getattr(server.supervisor, method)(*arguments)


class _SocketTransport(xmlrpc.client.Transport):
    def __init__(self, home: Path) -> None:
        super().__init__()
        self.home = home

    def make_connection(self, host: Any) -> http.client.HTTPConnection:
        connection = http.client.HTTPConnection(host)
        connection.sock = connect_to_supervisor(self.home)
        self._connection = host, connection
        return connection
