"""A JSON line for each request: who asked for what, and which change they were served."""

import json
import logging
import time
from collections.abc import MutableMapping
from contextlib import suppress
from datetime import datetime
from http import HTTPStatus
from logging.handlers import WatchedFileHandler
from pathlib import Path
from typing import Any

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from myor.api.reader import changes_served
from myor.errors import UsageError
from myor.rates.kuala_lumpur import ZONE
from myor.store.ledger import BONDS

CONSUMER = "myor.consumer"


class AccessLog:
    """A client may put its token anywhere in an address. So no query is logged, nor the path of a refused request."""

    def __init__(self, app: ASGIApp, path: Path) -> None:
        self._app = app
        try:
            # It opens the file again after logrotate has moved it.
            self._file = WatchedFileHandler(path, encoding="utf-8")
        except OSError as error:
            raise UsageError(
                f"{path} cannot be written to: {error.strerror}. Check MYOR_API_ACCESS_LOG."
            ) from None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            self._file.close()
            return
        started = time.monotonic()
        changes: dict[str, int] = {}
        changes_served.set(changes)

        async def logging_send(message: Message) -> None:
            if message["type"] == "http.response.start":
                line = _line(scope, message["status"], changes, time.monotonic() - started)
                with suppress(OSError):  # A log that cannot be written must not stop the figures.
                    self._file.handle(logging.makeLogRecord({"msg": line}))
            await send(message)

        await self._app(scope, receive, logging_send)


def _line(scope: MutableMapping[str, Any], status: int, changes: dict[str, int], seconds: float) -> str:
    served = status < HTTPStatus.BAD_REQUEST
    parts = scope["path"].casefold().split("/") if served else []
    benchmark = next((name for name in (*changes, BONDS) if name.casefold() in parts), None)
    line = {
        "time": datetime.now(ZONE).isoformat(timespec="milliseconds"),
        "consumer": scope.get(CONSUMER),
        "client": (scope.get("client") or [None])[0],
        "path": scope["path"] if served else None,
        "status": status,
        "benchmark": benchmark,
        "change_id": changes.get(benchmark)
        if benchmark
        else max(changes.values(), default=None)
        if served
        else None,
        "milliseconds": round(1000 * seconds, 1),
    }
    return json.dumps(line)
