"""Finds the primary among several hosts without waiting for a dead one.

libpq tries them in order, so after a failover every new connection would first wait for the old primary.
"""

import os
import queue
import threading
from contextlib import suppress
from typing import Any

import psycopg2
from psycopg2.extensions import connection as Connection  # noqa: N812
from psycopg2.extensions import make_dsn, parse_dsn

# A host has this long to answer before the next one is tried beside it.
_HEAD_START_SECONDS = 0.25
_VARIABLES = {"host": "PGHOST", "port": "PGPORT", "target_session_attrs": "PGTARGETSESSIONATTRS"}

_last_primary: tuple[str, str] | None = None


def connect_to_primary(dsn: str = "", **options: Any) -> Connection:
    """Like `psycopg2.connect`, which it is unless several hosts are named and only the primary will do."""
    global _last_primary
    waiting = sorted(_candidates(make_dsn(dsn, **options)), key=lambda each: each != _last_primary)
    if len(waiting) < 2:
        return psycopg2.connect(dsn, **options)  # type: ignore[no-any-return]
    ended: queue.SimpleQueue[tuple[tuple[str, str], Connection | Exception]] = queue.SimpleQueue()

    def attempt(host: str, port: str) -> None:
        try:
            ended.put(((host, port), psycopg2.connect(dsn, **{**options, "host": host, "port": port})))
        except Exception as error:
            ended.put(((host, port), error))

    faults: list[str] = []
    count = len(waiting)
    while len(faults) < count:
        if waiting:
            threading.Thread(target=attempt, args=waiting.pop(0), daemon=True).start()
        with suppress(queue.Empty):
            address, result = ended.get(timeout=_HEAD_START_SECONDS)
            if not isinstance(result, Exception):
                _last_primary = address
                return result
            faults.append(str(result))
    raise psycopg2.OperationalError("".join(faults))


def _candidates(dsn: str) -> list[tuple[str, str]]:
    """Each host with its port. None where the order of the hosts matters, or libpq must sort them out."""
    given = {name: os.environ.get(variable, "") for name, variable in _VARIABLES.items()} | parse_dsn(dsn)
    if given["target_session_attrs"] not in ("read-write", "primary") or given.keys() & {
        "hostaddr",
        "service",
    }:
        return []
    hosts, ports = given["host"].split(","), given["port"].split(",")
    ports *= len(hosts) if len(ports) == 1 else 1
    return list(zip(hosts, ports, strict=True)) if len(ports) == len(hosts) else []
