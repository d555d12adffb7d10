"""A benchmark's published rates, with the definition and the calendar that the publisher computed them on."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

from myor.errors import StoreError
from myor.rates.calendar import SATURDAY, Calendar, days_between
from myor.rates.definitions import BENCHMARK_SCHEMA, Benchmark
from myor.rates.history import RateHistory
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.store.database import Store


@dataclass(frozen=True)
class PublishedRate:
    reference_date: date
    publication_date: date
    rate: Decimal
    origin: str


@dataclass(frozen=True)
class PublishedCalendar:
    """From `first` to `last`, weekends and `closed_weekdays` are closed, and every other day is open."""

    first: date
    last: date
    observed_through: date
    closed_weekdays: dict[date, str]
    declared: list[date]

    def calendar(self) -> Calendar:
        """Outside the publisher's span this release's own calendar is used."""
        reopened = dict.fromkeys(KUALA_LUMPUR.closed_weekdays(self.first, self.last))
        return replace(
            KUALA_LUMPUR,
            observed_through=self.observed_through,
            overrides={**KUALA_LUMPUR.overrides, **reopened, **self.closed_weekdays},
            declared=frozenset(self.declared),
        )


@dataclass(frozen=True)
class PublishedHistory:
    """All that pricing needs, read at one moment. It is also what the HTTP API sends."""

    definition: Benchmark
    calendar: PublishedCalendar
    fixings: list[PublishedRate]

    def rate_history(self) -> RateHistory:
        rates = {each.reference_date: each.rate for each in self.fixings}
        first, last = min(rates), max(each.publication_date for each in self.fixings)
        # Over the days published on, the fixings themselves say which were open.
        closed = [
            day
            for day in days_between(first, last)
            if day.weekday() < SATURDAY and day not in rates and day != last
        ]
        history = RateHistory.of(
            self.definition, rates, calendar=self.calendar.calendar().pin(first, last, closed)
        )
        carried = (each.reference_date for each in self.fixings if each.origin == "carried_forward")
        return replace(history, carried_forward=frozenset(carried))


class NothingPublished(StoreError):
    """The store works, but has no rate of that benchmark."""


def published_definition(store: Store, benchmark: str) -> Benchmark | None:
    """The definition that the last change was computed with. `benchmark` is a name in any case."""
    sql = "SELECT definition FROM published.benchmarks WHERE lower(benchmark) = lower(%s)"
    recorded = store.value(sql, benchmark.strip())
    return None if recorded is None else BENCHMARK_SCHEMA.validate_python(recorded)


def published_history(store: Store, benchmark: str, as_of: datetime | None = None) -> PublishedHistory:
    """`benchmark` is a name in any case. Call it inside a snapshot."""
    definition = published_definition(store, benchmark)
    if definition is None:
        raise NothingPublished(
            f"No {benchmark} rate is published yet. Run `myor publish --benchmark {benchmark}`, "
            "or give a file of rates with --rates."
        )
    moment = [as_of] if as_of else []
    rows = store.tuples(
        f"""SELECT reference_date, publication_date, rate, origin
            FROM published.{"fixings_as_of(%s)" if as_of else "days"} WHERE benchmark = %s ORDER BY 1""",
        *moment,
        definition.name,
    )
    if not rows:
        raise NothingPublished(
            f"No {definition.name} rate had been published here by {as_of or 'now'}. Give a later moment: "
            "a history loaded after the fact counts from when it was loaded."
        )
    return PublishedHistory(definition, _calendar(store, as_of), [PublishedRate(*row) for row in rows])


def history_version(store: Store, benchmark: str) -> object:
    """A value that changes whenever the result of `published_history` does."""
    rows = store.tuples(
        """SELECT calendar_version, last_change.* FROM published.publisher, LATERAL (
               SELECT max(change_id), max(published_at), count(*) FROM published.days WHERE benchmark = %s
           ) last_change""",
        benchmark,
    )
    return rows[0]


class HistoryCache:
    """One store's histories, each built again only after a change. Every caller checks for one in its own snapshot."""

    def __init__(self) -> None:
        self._built: dict[str, tuple[object, RateHistory]] = {}

    def get(self, store: Store, benchmark: str) -> RateHistory:
        version, built = history_version(store, benchmark), self._built.get(benchmark)
        if built is None or built[0] != version:
            built = self._built[benchmark] = version, published_history(store, benchmark).rate_history()
        return built[1]


def _calendar(store: Store, as_of: datetime | None) -> PublishedCalendar:
    rows = store.tuples(
        """SELECT min(date), max(date), (SELECT calendar_observed_through FROM published.publisher),
                  array_agg(date ORDER BY date) FILTER (WHERE holiday),
                  array_agg(name ORDER BY date) FILTER (WHERE holiday),
                  coalesce(array_agg(date ORDER BY date) FILTER (WHERE certainty = 'declared'), '{}')
           FROM published.calendar_as_of(%s),
                LATERAL (SELECT NOT is_business_day AND extract(isodow FROM date) < 6) AS day (holiday)""",
        as_of or "infinity",
    )
    first, last, observed_through, closed, names, declared = rows[0]
    return PublishedCalendar(first, last, observed_through, dict(zip(closed, names, strict=True)), declared)
