"""The newest figures of each benchmark, with BNM's beside BPAM's."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from myor.formatting import Row
from myor.rates.definitions import Benchmark
from myor.store.database import Store
from myor.store.published import figures, versions
from myor.store.published.figures import Figures, VersionKey
from myor.web.page import Page, PageRequest


@dataclass(frozen=True)
class Card:
    """`day` is a row of `published.days`, and `timing` one of `published.benchmarks`."""

    day: Row
    timing: Row
    change_bp: Decimal | None
    previous_version_rate: Decimal | None
    base_dates: dict[str, date]
    table: dict[str, dict[str, Decimal]]
    """The plain index and each tenor, by methodology."""
    ahead: Figures


def today(request: PageRequest) -> Page:
    store = request.store
    timings = {row["benchmark"]: row for row in versions.benchmarks(store)}
    benchmarks: list[Benchmark] = store.settings.published_benchmarks()
    cards = {each.name: _card(store, timings[each.name]) for each in benchmarks if each.name in timings}
    return Page("today.html", {"now": versions.clock(store), "shown": benchmarks, "cards": cards})


def _card(store: Store, timing: Row) -> Card:
    day, *before = figures.last_days(store, timing["benchmark"], 2)
    current = VersionKey(day["benchmark"], day["publication_date"], day["version"])
    previous = current._replace(version=current.version - 1)
    found = figures.figures_of(store, [current, previous])
    table: dict[str, dict[str, Decimal]] = {}
    for key, value in found[current].items():
        if key.kind == "term" or (key.kind, key.day) == ("plain", current.publication_date):
            table.setdefault(key.name if key.kind == "term" else "Index", {})[key.group] = value
    return Card(
        day,
        timing,
        (day["rate"] - before[0]["rate"]).scaleb(2) if before else None,
        next((value for key, value in found[previous].items() if key.kind == "rate"), None),
        dict(sorted(figures.base_dates(store, current).items())),
        table,
        {key: value for key, value in found[current].items() if key.kind in ("lag", "shift")},
    )
