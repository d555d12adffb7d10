"""Charts, a table and downloads of any span of days."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from myor.formatting import Row
from myor.rates.calendar import require_forward
from myor.rates.definitions import Benchmark, Methodology
from myor.store.published import figures, versions
from myor.web.page import Chart, Day, File, Page, PageQuery, PageRequest, csv_file, excel_file

_PRESET_DAYS = {"1 month": 31, "3 months": 92, "1 year": 366, "All": 36_600}
_COLUMNS = (
    "publication_date",
    "version",
    "reference_date",
    "rate",
    "origin",
    "base_date",
    "index",
    "index_full",
)


class HistoryQuery(PageQuery):
    benchmark: str = "MYOR"
    methodology: str | None = None
    first: Day | None = None
    last: Day | None = None


@dataclass(frozen=True)
class Span:
    benchmark: Benchmark
    methodology: Methodology
    first: date
    last: date
    latest: date
    rows: list[Row]

    @cached_property
    def tenors(self) -> list[str]:
        """With any that the publisher has added, which this server's own definition may lack."""
        published = (tenor for row in self.rows for tenor in row["tenors"] or ())
        return list(dict.fromkeys([*self.methodology.tenors, *published]))

    @property
    def table(self) -> tuple[str, list[str], list[Row]]:
        """The name, the columns and the rows of a download."""
        name = f"{self.benchmark.name}-{self.methodology.name}-{self.first}-{self.last}"
        return name, [*_COLUMNS, *self.tenors], self.rows


def history(request: PageRequest) -> Page:
    span = _span(request)
    charts = [
        Chart.of("Overnight rate (%)", span.rows, ["rate"]),
        Chart.of("Compounded rates (%)", span.rows, span.tenors),
        Chart.of("Index", span.rows, ["index"]),
    ]
    presets = {name: span.latest - timedelta(days) for name, days in _PRESET_DAYS.items()}
    columns = ["reference_date", "rate", "index", *span.tenors]
    return Page("history.html", {"span": span, "columns": columns, "charts": charts, "presets": presets})


def history_csv(request: PageRequest) -> File:
    return csv_file(request.store, *_span(request).table)


def history_excel(request: PageRequest) -> File:
    return excel_file(request.store, *_span(request).table)


def _span(request: PageRequest) -> Span:
    store, query = request.store, request.query(HistoryQuery)
    benchmark = store.settings.published_benchmark(query.benchmark)
    methodology = benchmark.methodology(query.methodology)
    newest = figures.last_days(store, benchmark.name, 1)
    latest = newest[0]["publication_date"] if newest else versions.clock(store).date()
    last = query.last or latest
    first = query.first or last - timedelta(_PRESET_DAYS["3 months"])
    require_forward(first, last)
    rows = figures.days_in_span(store, benchmark.name, methodology.name, first, last)
    return Span(benchmark, methodology, rows[0]["publication_date"] if rows else first, last, latest, rows)
