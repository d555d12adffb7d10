"""Runs the API on uvicorn."""

import gc
import logging
import resource
import socket

import uvicorn
from starlette.types import ASGIApp

from myor.api.access import TokenCheck, accepted_tokens
from myor.api.access_log import AccessLog
from myor.api.app import create_app
from myor.api.long_poll import ChangeWatcher
from myor.api.reader import StoreReader
from myor.errors import MyorError
from myor.settings import Settings

BACKLOG = 2048
OPEN_FILES = 16_384


class ApiServer(uvicorn.Server):
    def __init__(self, url: str, settings: Settings) -> None:
        reader = StoreReader(url, settings)
        self._watcher = ChangeWatcher(reader)
        app: ASGIApp = TokenCheck(create_app(reader, self._watcher), reader, accepted_tokens(settings))
        if settings.api_access_log:
            app = AccessLog(app, settings.home / settings.api_access_log.expanduser())
        # Not uvicorn's access log, because a client that puts its token in the address would have it logged.
        super().__init__(
            uvicorn.Config(
                app,
                access_log=False,
                log_config=None,
                server_header=False,
                ws="none",
                backlog=BACKLOG,
                timeout_graceful_shutdown=5,
            )
        )

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """A client that waits for a change gets an empty list, and not a broken connection."""
        self._watcher.release_all()
        await super().shutdown(sockets)


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        return socket.create_server((host, port), family=family, backlog=BACKLOG)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise MyorError(
            f"Cannot listen on {host}, port {port}: {cause}. Choose another --host or --port."
        ) from None


def serve(url: str, settings: Settings, listener: socket.socket) -> None:
    """Returns when the process is told to stop."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("uvicorn").setLevel(logging.WARNING)
    # Each waiting client holds a socket, and the usual limit is 1,024.
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < OPEN_FILES:
        resource.setrlimit(resource.RLIMIT_NOFILE, (OPEN_FILES if hard < 0 else min(OPEN_FILES, hard), hard))
    server = ApiServer(url, settings)
    # Otherwise each full collection walks all that was imported, and holds up every request meanwhile.
    gc.freeze()
    server.run([listener])
