"""Runs the API's queries in threads. Nothing is cached, so no figure is ever stale."""

import asyncio
import logging
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from http import HTTPStatus
from typing import Any, TypeVar

from fastapi import Request, Response

from myor.api.replies import ApiError, Reply
from myor.errors import StoreError
from myor.rates.definitions import own_name
from myor.settings import Settings
from myor.store.database import Store
from myor.store.published.pool import ReaderPool
from myor.store.published.versions import last_changes, stored_names

Result = TypeVar("Result")
Changes = dict[str, int]

THREADS_EACH = 3

log = logging.getLogger(__name__)

# For the access log: the last change of each benchmark, as the request's last read saw it.
changes_served: ContextVar[Changes] = ContextVar("changes_served")


class StoreReader:
    def __init__(self, url: str, settings: Settings) -> None:
        self.pool = ReaderPool(url, settings)
        self.configured = [each.name for each in settings.published_benchmarks()]
        self.rehearsal: bool | None = None
        """From the last read, for replies that do not read the store."""
        # Two sets of threads, so that a queue of long lists does not hold up `latest` or `changes`.
        self._threads = {quick: ThreadPoolExecutor(THREADS_EACH) for quick in (True, False)}
        self._running: dict[Hashable, asyncio.Task[Any]] = {}
        self._next: dict[Hashable, asyncio.Task[Any]] = {}
        self._failure: str | None = None

    @property
    def waiting(self) -> int:
        """The reads that are under way or queued."""
        return len(self._running) + len(self._next)

    async def read(self, key: Hashable, work: Callable[[Store], Result], *, quick: bool = False) -> Result:
        """Callers with the same `key` share one read, which starts after the last of them asked.

        Joining a read that is already under way could miss a commit that the caller knows of.
        """
        if key not in self._next:
            self._next[key] = asyncio.create_task(self._read_in_turn(key, work, quick))
        result: Result
        result, changes = await asyncio.shield(self._next[key])
        changes_served.get({}).update(changes)
        return result

    async def answer(
        self, request: Request, work: Callable[[Store], Reply], *, quick: bool = False
    ) -> Response:
        """For a reply that depends only on the address and the store."""
        reply = await self.read((request.scope["path"], request.scope["query_string"]), work, quick=quick)
        return reply.response(request)

    def benchmark(self, store: Store, name: str) -> str:
        """The proper spelling of a rate benchmark that is published here, or is about to be."""
        known, name = self.configured, own_name(name)
        if name.casefold() not in map(str.casefold, known):
            known = sorted({*known, *stored_names(store)})
        for each in known:
            if each.casefold() == name.casefold():
                return each
        message = f"benchmark: there is no {name!r} here. Choose from: {', '.join(known)}."
        raise ApiError(HTTPStatus.NOT_FOUND, message, "benchmark")

    def close(self) -> None:
        for threads in self._threads.values():
            threads.shutdown(cancel_futures=True)
        self.pool.close()

    async def _read_in_turn(
        self, key: Hashable, work: Callable[[Store], Result], quick: bool
    ) -> tuple[Result, Changes]:
        if key in self._running:
            await asyncio.wait([self._running[key]])
        self._running[key] = self._next.pop(key)
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads[quick], self._read, work)
        finally:
            del self._running[key]

    def _read(self, work: Callable[[Store], Result]) -> tuple[Result, Changes]:
        def work_and_note_recovery(store: Store) -> tuple[Result, Changes]:
            if self._failure:
                log.info("The database answers again.")
            self.rehearsal, self._failure = store.rehearsal, None
            return work(store), last_changes(store) if store.settings.api_access_log else {}

        try:
            return self.pool.read(work_and_note_recovery)
        except StoreError as error:
            if str(error) != self._failure:
                log.warning("%s", error)
            self._failure = str(error)
            # The cause names hosts and logins, so it goes only to the log.
            message = "The database is not available. Try again in a moment."
            raise ApiError(HTTPStatus.SERVICE_UNAVAILABLE, message) from None


def reader_of(request: Request) -> StoreReader:
    reader: StoreReader = request.app.state.reader
    return reader
