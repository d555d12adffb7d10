"""What the supervisor runs: its own configuration, and a private file that describes the services."""

import json
import os
import shlex
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from myor.host.local import SERVICES_FOLDER, SUPERVISOR_SOCKET, write_private

POSTGRES = "postgres"
MYOR_COMMAND = (sys.executable, "-c", "from myor.cli.app import main; main()")
LOG_MEGABYTES = 10
OLD_LOGS_KEPT = 5

# Paths are relative to the services' folder, so no character in the home's name can upset the syntax.
_HEAD = f"""\
; Written by `myor up`. In this folder, `supervisorctl` works, as in `supervisorctl restart myor:scheduler`.
[supervisord]
nodaemon = true
silent = true
pidfile = supervisord.pidfile
logfile = supervisor.log
logfile_maxbytes = {LOG_MEGABYTES}MB
logfile_backups = {OLD_LOGS_KEPT}
childlogdir = .
strip_ansi = true
user = {{user}}

[unix_http_server]
file = /proc/self/cwd/{SUPERVISOR_SOCKET}

[supervisorctl]
serverurl = unix:///proc/self/cwd/{SUPERVISOR_SOCKET}

[rpcinterface:supervisor]
supervisor.rpcinterface_factory = supervisor.rpcinterface:make_main_rpcinterface

; As one group they stop together, and before Postgres.
[group:myor]
programs = {{names}}
"""

# With startsecs at 0 the supervisor never gives up on a service, and never lengthens its pause.
_PROGRAM = f"""
[program:{{name}}]
command = {{python}} -m myor.services.launch {{name}}
autorestart = true
startsecs = 0
redirect_stderr = true
stdout_logfile = {{name}}.log
stdout_logfile_maxbytes = {LOG_MEGABYTES}MB
stdout_logfile_backups = {OLD_LOGS_KEPT}
"""
_STOPPING = "stopasgroup = true\nstopwaitsecs = 5\n"
_STOPPING_POSTGRES = "priority = 1\nstopsignal = INT\nstopwaitsecs = 60\n"


@dataclass(frozen=True)
class Service:
    """`environment` adds to the supervisor's own.

    `health_url` answers 200 while the service works. If it is Airflow's health report, `health_key`
    names this service's entry in the report.
    """

    name: str
    command: Sequence[str]
    environment: Mapping[str, str] = field(default_factory=dict, repr=False)
    health_url: str | None = None
    health_key: str | None = None


class SupervisorConfig:
    """It exists from `myor up` to `myor down`, so after a crash or a reboot it says what should be running."""

    def __init__(self, home: Path) -> None:
        self.file = home / SERVICES_FOLDER / "supervisord.conf"
        self.folder = home / SERVICES_FOLDER / "plan"

    def write(self, services: Sequence[Service]) -> None:
        self.remove()
        for folder in (self.folder.parent, self.folder):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_private(self.folder / "services.json", json.dumps([asdict(each) for each in services]))
        python = shlex.quote(sys.executable).replace("%", "%%")
        sections = [
            _HEAD.format(user=os.geteuid(), names=",".join(each.name for each in services)),
            _PROGRAM.format(name=POSTGRES, python=python) + _STOPPING_POSTGRES,
            *(_PROGRAM.format(name=each.name, python=python) + _STOPPING for each in services),
        ]
        write_private(self.file, "".join(sections))

    def services(self) -> dict[str, Service]:
        """Every service except Postgres, which is always there."""
        try:
            listed = json.loads((self.folder / "services.json").read_text("utf-8"))
        except FileNotFoundError:
            return {}
        return {each["name"]: Service(**each) for each in listed}

    def remove(self) -> None:
        self.file.unlink(missing_ok=True)
        shutil.rmtree(self.folder, ignore_errors=True)
