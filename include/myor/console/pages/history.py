"""The pages that list published figures: History, Calendar and Bonds."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel

from myor.console.rendering import Chart, OptionalDate, csv_download, reading, render
from myor.oversight.status import calendar_listing
from myor.rates.calendar import require_forward
from myor.rates.definitions import Benchmark, Methodology
from myor.store.bonds import bonds_on, level_history, levels_on
from myor.store.daily_figures import days_in_span
from myor.store.database import Store
from myor.store.ledger import BONDS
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


@router.get("/calendar")
def calendar(request: Request) -> Response:
    with reading() as store:
        today = store.settings.clock().date()
        return render(
            request, store, "calendar.html", days=calendar_listing(store, today, date(today.year + 1, 12, 31))
        )


@router.get("/bonds")
def bonds(request: Request, day: OptionalDate = None, bucket: str = "all", family: str = "MGS") -> Response:
    from myor.bonds.series import BUCKETS, COMPOSITE, FAMILY_NAMES  # pandas would slow Airflow's start

    families = [*FAMILY_NAMES, COMPOSITE]
    bucket, family = bucket if bucket in BUCKETS else "all", family if family in FAMILY_NAMES else "MGS"
    with reading() as store:
        day = day or next(iter(latest_days(store, BONDS, 1)), None)
        history = level_history(store, bucket)
        by_day: dict[date, dict[str, object]] = {when: {"publication_date": when} for when, _, _ in history}
        for when, name, level in history:
            by_day[when][name] = level
        levels = levels_on(store, bucket, day)
        return render(
            request,
            store,
            "bonds.html",
            inbox=store.settings.inbox,
            day=day,
            published=day in by_day,
            bucket=bucket,
            family=family,
            buckets=BUCKETS,
            families=FAMILY_NAMES,
            levels=sorted(levels, key=lambda row: families.index(row["family"])),
            chart=Chart.of(f"Levels, bucket {bucket}", list(by_day.values()), families),
            constituents=bonds_on(store, "bond_constituents", day, family),
            exclusions=bonds_on(store, "bond_exclusions", day, family),
        )
