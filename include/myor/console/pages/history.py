"""Charts and a table of any span."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel

from myor.console.rendering import Chart, OptionalDate, csv_download, reading, render
from myor.rates.calendar import require_forward
from myor.rates.definitions import Benchmark, Methodology
from myor.store.daily_figures import days_in_span
from myor.store.database import Store
from myor.store.versions import latest_days

router = APIRouter()

_SPANS = {"1 month": 31, "3 months": 92, "1 year": 366, "All": 36_600}


class HistoryQuery(BaseModel):
    benchmark: str = "MYOR"
    methodology: str | None = None
    first: OptionalDate = None
    last: OptionalDate = None


@dataclass(frozen=True)
class Span:
    benchmark: Benchmark
    methodology: Methodology
    first: date
    last: date
    latest: date
    rows: list[dict[str, Any]]


@router.get("/history")
def history(request: Request, choice: Annotated[HistoryQuery, Query()]) -> Response:
    with reading() as store:
        span = _span(store, choice)
        charts = [
            Chart.of("Rate (%)", span.rows, ["rate"]),
            Chart.of("Term rates (%)", span.rows, span.methodology.tenors),
            Chart.of("Index", span.rows, ["index"]),
        ]
        presets = {name: span.latest - timedelta(days) for name, days in _SPANS.items()}
        return render(request, store, "history.html", span=span, charts=charts, presets=presets)


@router.get("/history.csv")
def history_csv(choice: Annotated[HistoryQuery, Query()]) -> Response:
    with reading() as store:
        span = _span(store, choice)
        columns = [
            "publication_date",
            "version",
            "reference_date",
            "rate",
            "origin",
            "base_date",
            "index",
            "index_full",
        ]
        name = f"{span.benchmark.name}-{span.methodology.name}-{span.first}-{span.last}.csv"
        return csv_download(store, name, [*columns, *span.methodology.tenors], span.rows)


def _span(store: Store, choice: HistoryQuery) -> Span:
    benchmark = store.settings.published_benchmark(choice.benchmark)
    methodology = benchmark.methodology(choice.methodology)
    latest = next(iter(latest_days(store, benchmark.name, 1)), store.settings.clock().date())
    last = choice.last or latest
    first = choice.first or date.fromordinal(max(1, last.toordinal() - _SPANS["3 months"]))
    require_forward(first, last)
    rows = days_in_span(store, benchmark.name, methodology.name, first, last)
    first = max(first, rows[0]["publication_date"]) if rows else first
    return Span(benchmark, methodology, first, last, latest, rows)
