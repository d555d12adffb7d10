"""Which services are up. A process that runs but does not do its work is not."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Literal

import requests

from myor.services.loopback import loopback_session
from myor.services.supervisor import SUPERVISOR, Supervisor
from myor.services.supervisor_config import POSTGRES, Service
from myor.store.embedded import EmbeddedServer

_PATIENCE_SECONDS = 10


@dataclass(frozen=True)
class ServiceState:
    """The state is unknown where the one that would tell, the supervisor or Airflow's API server, is down."""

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
    if not (planned := supervisor.plan.services()):
        return []
    if not (running := supervisor.programs()):
        return [
            ServiceState(SUPERVISOR, "down"),
            *(ServiceState(name, "unknown") for name in [POSTGRES, *planned]),
        ]
    ask = cache(_ask)
    works = {SUPERVISOR: True, POSTGRES: EmbeddedServer(home).is_ready()} | {
        name: _works(service, ask) for name, service in planned.items()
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
        f"The service {service.name} is {service.state}. If it is not back within 30 s, read the end of {log}, "
        "mend the cause, and run `myor down` and `myor up`."
    )


def _works(service: Service, ask: Callable[[str], requests.Response | None]) -> bool | None:
    if service.health_url is None:
        return True
    reply = ask(service.health_url)
    if service.health_key is None:
        return reply is not None
    try:
        return None if reply is None else bool(reply.json()[service.health_key]["status"] == "healthy")
    except (ValueError, KeyError):  # another program has the port
        return None


def _ask(url: str) -> requests.Response | None:
    try:
        reply = loopback_session().get(url, timeout=_PATIENCE_SECONDS)
    except requests.RequestException:
        return None
    return reply if reply.ok else None
