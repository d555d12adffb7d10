"""Services on this machine: choosing their ports, calling them, and waiting until they are ready."""

import time
from collections.abc import Callable
from typing import TypeVar

import requests

from myor.errors import MyorError
from myor.formatting import Tell
from myor.host.local import ReservedPorts

Result = TypeVar("Result")


def choose_port(
    ports: ReservedPorts, what: str, asked: int | None, setting: str, usual: int, tell: Tell
) -> int:
    """A port that the operator asked for must be free. Otherwise any port will do, and the usual one is best."""
    wanted = asked or usual
    if (port := ports.reserve(wanted)) != wanted:
        if asked:
            raise MyorError(f"Port {wanted} is in use. Stop what listens on it, or change {setting}.")
        tell(f"Port {wanted} is in use, so {what} takes port {port}.")
    return port


def wait_until(condition: Callable[[], Result | None], what: str, seconds: float = 300) -> Result:
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise MyorError(f"Gave up after {seconds:g} s of waiting for {what}.")
        time.sleep(0.3)
    return result


def loopback_session() -> requests.Session:
    session = requests.Session()
    session.trust_env = False  # a proxy cannot reach this machine's loopback
    session.headers["Connection"] = "close"  # the server drops idle connections, which races with polling
    return session
