"""Asking a service on this machine again and again, until it is ready."""

import time
from collections.abc import Callable
from typing import TypeVar

import requests

from myor.errors import MyorError

Result = TypeVar("Result")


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
