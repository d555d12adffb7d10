"""Wakes the requests that wait for a change. One query of the store serves them all."""

import asyncio
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from myor.api.reader import StoreReader
from myor.api.replies import ApiError
from myor.store.published.versions import last_changes

# LISTEN hears nothing behind a pooler, on a standby, or on a connection that has died unnoticed.
POLL_SECONDS = 0.5


class ChangeWatcher:
    def __init__(self, reader: StoreReader) -> None:
        self.closing = False
        self._reader = reader
        self._check_now = asyncio.Event()
        self._waiting: dict[asyncio.Event, tuple[str, int]] = {}

    async def wait(self, benchmark: str, after: int, seconds: float) -> None:
        """Returns once there is a later change, the time is up, the store fails or the server is stopping."""
        if self.closing:
            return
        woken = asyncio.Event()
        self._waiting[woken] = benchmark, after
        self._check_now.set()  # a commit may have come since the caller's own query
        try:
            await _until(woken, seconds)
        finally:
            del self._waiting[woken]

    def release_all(self) -> None:
        self.closing = True
        for woken in self._waiting:
            woken.set()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        loop, stop = asyncio.get_running_loop(), threading.Event()

        def heard() -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(self._check_now.set)

        threading.Thread(target=self._reader.pool.listen, args=[heard, stop], daemon=True).start()
        watching = asyncio.create_task(self._watch())
        try:
            yield
        finally:
            stop.set()
            watching.cancel()

    async def _watch(self) -> None:
        while True:
            await _until(self._check_now, POLL_SECONDS)
            self._check_now.clear()
            if not self._waiting:
                continue
            try:
                newest = await self._reader.read(last_changes, last_changes, quick=True)
            except ApiError:
                newest = None
            for woken, (benchmark, after) in self._waiting.items():
                if newest is None or newest.get(benchmark, 0) > after:
                    woken.set()


async def _until(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
