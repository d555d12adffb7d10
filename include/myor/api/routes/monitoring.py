"""For a load balancer and for Prometheus."""

from datetime import datetime, time
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from prometheus_client import CollectorRegistry, Gauge, generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from myor.api import examples, replies
from myor.api.access import OPEN_PATH
from myor.api.parameters import Parameters
from myor.api.reader import reader_of
from myor.api.replies import Reply
from myor.rates.kuala_lumpur import ZONE
from myor.store.database import Store
from myor.store.published import versions

router = APIRouter()

_GAUGES = {
    "last_publication_timestamp_seconds": "When the current version of the last day was published.",
    "last_publication_date_seconds": "The start of the last publication date in Kuala Lumpur.",
    "overdue": "1 if a publication is past its due time, or nothing is published at all.",
    "carried_forward": "1 if the last publication repeats the previous day's rate.",
    "provisional": "1 until the last publication is final.",
}
_METRICS_EXAMPLE = {"text/plain": {"example": 'myor_overdue{benchmark="MYOR"} 0.0\n'}}


@router.get(
    OPEN_PATH, responses=examples.responses({"status": "ok"}, csv=False), openapi_extra={"security": []}
)
async def health(request: Request) -> Response:
    """200 if the database answers, and otherwise 503. It needs no token."""
    reply = await reader_of(request).read(
        health, lambda store: replies.document(store, {"status": "ok"}), quick=True
    )
    return reply.response(request)


@router.get("/metrics", responses={200: {"description": "Gauges.", "content": _METRICS_EXAMPLE}})
async def metrics(request: Request, _: Annotated[Parameters, Query()]) -> Response:
    """For Prometheus: each benchmark's last publication, and whether it is overdue or carried forward."""
    reader = reader_of(request)

    def work(store: Store) -> Reply:
        registry = CollectorRegistry()
        gauges = {
            name: Gauge(f"myor_{name}", text, ["benchmark"], registry=registry)
            for name, text in _GAUGES.items()
        }
        Gauge("myor_rehearsal", "1 in a demo or drill database.", registry=registry).set(store.rehearsal)
        overdue = dict.fromkeys(reader.configured, True)
        overdue |= {row["benchmark"]: bool(row["overdue"]) for row in versions.benchmarks(store)}
        for name, late in overdue.items():
            values: dict[str, float] = {"overdue": late}
            if row := versions.latest(store, name):
                values |= {
                    "last_publication_timestamp_seconds": row["published_at"].timestamp(),
                    "last_publication_date_seconds": datetime.combine(
                        row["publication_date"], time(), ZONE
                    ).timestamp(),
                    "carried_forward": row["origin"] == "carried_forward",
                    "provisional": row["status"] == "provisional",
                }
            for gauge, value in values.items():
                gauges[gauge].labels(name).set(value)
        return Reply(generate_latest(registry), CONTENT_TYPE_PLAIN_0_0_4)

    return await reader.answer(request, work, quick=True)
