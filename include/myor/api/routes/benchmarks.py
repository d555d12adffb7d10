"""What is published, the newest figures, the whole history at one moment, and what has changed."""

import time
from dataclasses import asdict
from datetime import date
from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field

from myor.api import examples, replies
from myor.api.long_poll import ChangeWatcher
from myor.api.parameters import MAX_ROWS, AsOf, BenchmarkName, Formatted, Span
from myor.api.reader import reader_of
from myor.api.replies import ApiError, Reply
from myor.api.routes.lists import url_with
from myor.rates.definitions import BENCHMARK_SCHEMA
from myor.store.database import Store
from myor.store.ledger import BONDS
from myor.store.published import versions
from myor.store.published.history import NothingPublished, published_history

MAX_WAIT_SECONDS = 60

router = APIRouter(prefix="/v1")


class Changes(Formatted):
    after: int = Field(
        0, ge=0, lt=2**63, description="The highest change_id that you have seen.", examples=[41]
    )
    wait: float = Field(
        0, ge=0, le=MAX_WAIT_SECONDS, description="Seconds to hold the request open for a change."
    )
    limit: int = Field(
        MAX_ROWS, ge=1, le=MAX_ROWS, description="Rows to a page. Its last change is given whole."
    )


def nothing_published(benchmark: str) -> ApiError:
    return ApiError(HTTPStatus.NOT_FOUND, f"benchmark: no {benchmark} is published yet.", "benchmark")


@router.get("/benchmarks", responses=examples.responses([examples.BENCHMARK], next=None))
async def benchmarks(request: Request, query: Annotated[Span, Query()]) -> Response:
    """The rate benchmarks that have publications in the span, and whether each is on time."""
    query.check_order()
    first, last = query.first or date.min, query.last or date.max

    def work(store: Store) -> Reply:
        rows = [
            row
            for row in versions.benchmarks(store)
            if row["first_date"] <= last and first <= row["last_date"]
        ]
        return replies.many(store, versions.BENCHMARK_COLUMNS, rows, query.format)

    return await reader_of(request).answer(request, work, quick=True)


@router.get("/{benchmark}/latest", responses=examples.responses(examples.LATEST))
async def latest(
    request: Request, benchmark: BenchmarkName, query: Annotated[Formatted, Query()]
) -> Response:
    """The last publication: its rate, index and term rates, and whether it is final."""
    reader = reader_of(request)

    def work(store: Store) -> Reply:
        name = reader.benchmark(store, benchmark)
        if (row := versions.latest(store, name)) is None:
            raise nothing_published(name)
        return replies.one(store, row, query.format)

    return await reader.answer(request, work, quick=True)


@router.get("/{benchmark}/history", responses=examples.responses(examples.HISTORY, csv=False))
async def history(request: Request, benchmark: BenchmarkName, query: Annotated[AsOf, Query()]) -> Response:
    """Every rate, with the definition and the calendar, all of one moment. `myor.read_published` reads this."""
    reader = reader_of(request)

    def work(store: Store) -> Reply:
        name = reader.benchmark(store, benchmark)
        try:
            found = published_history(store, name, query.as_of)
        except NothingPublished as error:
            if query.as_of and versions.latest(store, name):
                raise ApiError(HTTPStatus.NOT_FOUND, f"as_of: {error}", "as_of") from None
            raise nothing_published(name) from None
        closed = {str(day): why for day, why in found.calendar.closed_weekdays.items()}
        data = {
            "definition": BENCHMARK_SCHEMA.dump_python(found.definition, mode="json"),
            "calendar": {**asdict(found.calendar), "closed_weekdays": closed},
            "fixings": [vars(each) for each in found.fixings],
        }
        return replies.document(store, data)

    return await reader.answer(request, work)


@router.get(
    "/{benchmark}/changes",
    responses=examples.responses([examples.CHANGE], next=None, last_change_id=41, restored_at=None),
)
async def changes(
    request: Request,
    benchmark: Annotated[str, Path(description="MYOR, MYOR-i or bonds, in any case.", examples=["MYOR"])],
    query: Annotated[Changes, Query()],
) -> Response:
    """The versions written after a change, oldest first. Pass `last_change_id` as the next request's `after`.

    If `restored_at` is new to you, the store has come back from a backup: read everything again.
    """
    reader, deadline = reader_of(request), time.monotonic() + query.wait
    watcher: ChangeWatcher = request.app.state.watcher

    def work(store: Store) -> tuple[str, bool, Reply]:
        name = BONDS if benchmark.casefold() == BONDS else reader.benchmark(store, benchmark)
        columns, rows = versions.changes_after(store, name, query.after, query.limit)
        last = rows[-1]["change_id"] if rows else query.after
        more = len(rows) >= query.limit and versions.last_changes(store).get(name, 0) > last
        next_page = url_with(request, store, after=last) if more else None
        extra_fields = {"last_change_id": last, "restored_at": versions.last_restore(store)}
        return (name, bool(rows), replies.many(store, columns, rows, query.format, next_page, **extra_fields))

    while True:
        name, found, reply = await reader.read((request.scope["path"], query), work, quick=True)
        if found or watcher.closing or time.monotonic() >= deadline:
            return reply.response(request)
        await watcher.wait(name, query.after, deadline - time.monotonic())
