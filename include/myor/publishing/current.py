"""What is published now for a benchmark: its fixings, its versions and the calendar that they rest on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from functools import cached_property
from typing import NamedTuple

from myor.errors import PublicationRefused
from myor.publishing.figures import Figures, Fixing, recorded_calendar
from myor.publishing.timing import at
from myor.rates.calendar import Calendar
from myor.rates.definitions import Benchmark
from myor.rates.history import RateHistory
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.store import declared_days, ledger
from myor.store.daily_figures import current_fixings, last_final_times
from myor.store.database import Store
from myor.store.versions import LedgerPosition, first_day_written_since, ledger_position


@dataclass(frozen=True)
class PublishedSeries:
    """`fixings` are by reference date and `versions` by publication date, oldest first.

    `final_times` are those stored for the last publications, and `final_time` is what a new one would get.
    """

    benchmark: Benchmark
    calendar: Calendar
    fixings: Mapping[date, Fixing]
    versions: Mapping[date, ledger.Version]
    ledger_position: LedgerPosition
    final_times: Mapping[date, datetime]
    final_time: time

    @property
    def next_reference_date(self) -> date:
        if not self.fixings:
            return self.benchmark.required_feed.first_date
        return self.calendar.add(self.last_reference_date, 1)

    def history(self) -> RateHistory:
        rates = {day: each.rate for day, each in self.fixings.items()}
        carried = frozenset(day for day in self.fixings if not self.has_own_rate(day))
        return replace(RateHistory.of(self.benchmark, rates, calendar=self.calendar), carried_forward=carried)

    def has_own_rate(self, reference_date: date) -> bool:
        return reference_date in self.fixings and self.fixings[reference_date].origin != "carried_forward"

    @cached_property
    def last_reference_date(self) -> date:
        return max(self.fixings, default=date.min)

    @cached_property
    def bnm_dates(self) -> frozenset[date]:
        """The dates whose rate came from BNM or from a file, and was not entered or carried forward."""
        return frozenset(
            day for day, each in self.fixings.items() if each.origin not in ("manual", "carried_forward")
        )

    @cached_property
    def last_bnm_date(self) -> date:
        return max(self.bnm_dates, default=date.min)

    def before(self, reference_date: date) -> Fixing | None:
        return self.fixings.get(self.calendar.add(reference_date, -1))

    def publication_date(self, reference_date: date) -> date:
        return self.calendar.add(reference_date, 1)

    def final_at(self, publication_date: date) -> datetime:
        return self.final_times.get(publication_date) or at(publication_date, self.final_time)

    def latest_reference_date(self, now: datetime) -> date:
        """The day whose rate is today's publication, or on a closed day the last business day's."""
        return self.calendar.add(self.calendar.preceding(now.date()), -1)


def stored_calendar(store: Store, benchmark: str) -> Calendar:
    """The library's calendar, except on days already published on and days that an operator declared."""
    change = ledger.head(store, benchmark)
    calendar = recorded_calendar(change["inputs"]) if change else KUALA_LUMPUR
    return calendar.declare(declared_days.overrides(store))


def shared_calendar(store: Store) -> Calendar:
    """The calendar that all benchmarks share."""
    return stored_calendar(store, store.settings.published_benchmarks()[0].name)


def load_published(store: Store, benchmark: Benchmark) -> PublishedSeries:
    with store.snapshot():
        days = _load_days(store, benchmark.name)
        return PublishedSeries(
            benchmark,
            stored_calendar(store, benchmark.name),
            days.fixings,
            days.versions,
            ledger_position(store, benchmark.name),
            last_final_times(store, benchmark.name),
            store.settings.final_time,
        )


class _Days(NamedTuple):
    """As they were after one change. Its seal vouches for all of them."""

    change_id: int
    seal: str
    fixings: Mapping[date, Fixing]
    versions: Mapping[date, ledger.Version]


_NO_DAYS = _Days(0, "", {}, {})
_last_read: dict[str, _Days] = {}


def _load_days(store: Store, name: str) -> _Days:
    """While days are only added, a process that polls or serves pages reads each of them once."""
    known, head = _last_read.get(name, _NO_DAYS), ledger.head(store, name)
    if head is None:
        return _NO_DAYS
    first = first_day_written_since(store, name, known.change_id, known.seal)
    if first <= max(known.versions, default=date.min):
        known, first = _NO_DAYS, date.min
    if first < date.max:
        fixings = {row[0]: Fixing(*row) for row in current_fixings(store, name, first)}
        versions = ledger.current_versions(store, name, first)
        known = _Days(
            head["change_id"], head["seal"], {**known.fixings, **fixings}, {**known.versions, **versions}
        )
        _last_read[name] = known
    return known


def require_unbroken_chain(store: Store, published: PublishedSeries, figures: Figures, first: date) -> None:
    """Refuses figures that do not continue the index published before `first`, the first day to be written."""
    day = max(
        (each for each in figures.publication_dates if each < first and each in published.versions),
        default=None,
    )
    if day is None:
        return
    name = published.benchmark.name
    before = _index_values(ledger.contents(store, name, [published.versions[day]])[day])
    after = _index_values(figures.contents([day])[day])
    if any(before[series] != after[series] for series in before.keys() & after.keys()):
        raise PublicationRefused(
            f"Recomputing {name} no longer gives the index published on {day}, which is final, so nothing was "
            "written. Run `myor verify`. If the definition was changed on purpose, run `myor restate`."
        )


def _index_values(content: ledger.Content) -> dict[object, object]:
    rows = sorted(content.rows("indexes"), key=lambda row: row["index_date"])
    return {
        (row["methodology"], row["method"], row["lookback"]): (row["index_date"], row["value_full"])
        for row in rows
    }
