"""Which services are up. A process that runs but does not do its work is not."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

import psutil
import requests

from myor.services.loopback import loopback_session
from myor.services.supervisor import SUPERVISOR, Program, Supervisor
from myor.services.supervisor_config import POSTGRES, Service
from myor.store.embedded import EmbeddedServer

_TIMEOUT_SECONDS = 10


@dataclass(frozen=True)
class ServiceState:
    """The state is `unknown` while the supervisor or Airflow's API server, which would report it, is down."""

    name: str
    state: Literal["up", "down", "not answering", "unknown"]
    pid: int | None = None
    since: datetime | None = None

    @property
    def is_up(self) -> bool:
        return self.state == "up"


def service_states(home: Path) -> list[ServiceState]:
    """Empty where none should run: before `myor up`, after `myor down`, under Compose or in another Airflow."""
    supervisor = Supervisor(home)
    if not (planned := supervisor.config.services()):
        return []
    if not (running := supervisor.programs()):
        return [
            ServiceState(SUPERVISOR, "down"),
            *(ServiceState(name, "unknown") for name in [POSTGRES, *planned]),
        ]
    replies = {
        service.health_url: _health_reply(service.health_url, running[name])
        for name, service in planned.items()
        if service.health_url and not service.health_key and name in running
    }
    postgres = EmbeddedServer(home)
    works = {SUPERVISOR: True, POSTGRES: postgres.is_ready() and not postgres.is_silent()} | {
        name: _works(service, replies.get(service.health_url or "")) for name, service in planned.items()
    }
    return [
        ServiceState(
            name, "up" if good else "unknown" if good is None else "not answering", program.pid, program.since
        )
        if (program := running.get(name))
        else ServiceState(name, "down")
        for name, good in works.items()
    ]


def service_problem(home: Path, service: ServiceState) -> str | None:
    """What is wrong with it, and the way out."""
    log = Supervisor(home).log(service.name)
    if service.state in ("up", "unknown"):
        return None
    if service.name == SUPERVISOR:
        return "The supervisor is down, so no service is kept running. Run `myor up`, or `myor down` to stay stopped."
    return (
        f"The service {service.name} is {service.state}. If it is not back within two minutes, read the end of {log}, "
        "mend the cause, and run `myor down` and `myor up`."
    )


def _works(service: Service, reply: requests.Response | None) -> bool | None:
    if service.health_key is None:
        return service.health_url is None or reply is not None
    return None if reply is None else bool(reply.json()[service.health_key]["status"] == "healthy")


def _health_reply(url: str, program: Program) -> requests.Response | None:
    """A good reply from this very program. Another program that has taken its port does not count."""
    with suppress(psutil.Error, requests.RequestException):
        process, port = psutil.Process(program.pid), urlsplit(url).port
        if _listens(process, port) or any(_listens(each, port) for each in process.children(recursive=True)):
            reply = loopback_session().get(url, timeout=_TIMEOUT_SECONDS)
            return reply if reply.ok else None
    return None


def _listens(process: psutil.Process, port: int | None) -> bool:
    return any(
        each.status == "LISTEN" and each.laddr[1:] == (port,) for each in process.net_connections("tcp4")
    )
