"""Computes the rows of each day's publication from the fixings, and records the other inputs."""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from myor.rates.calendar import Calendar
from myor.rates.definitions import BENCHMARK_SCHEMA, Benchmark
from myor.rates.exact import round_ratio
from myor.rates.history import RateHistory
from myor.rates.index import Index, compute_index
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.rates.term_rates import term_rates
from myor.sources.bnm.replies import BnmRow
from myor.store.ledger import Content, Values

Origin = Literal["bnm_api", "bnm_portal", "file", "manual", "carried_forward"]


class Fixing(NamedTuple):
    """A row of the ledger's `fixings`. `document` is the checksum of the reply or file that it came from."""

    reference_date: date
    rate: Decimal
    volume: Decimal | None
    origin: Origin
    document: str | None

    @classmethod
    def of(
        cls,
        day: date,
        rate: Decimal,
        origin: Origin,
        volume: Decimal | None = None,
        document: str | None = None,
    ) -> "Fixing":
        """Writes the rate with at least two decimals, so that 2 and 2.000 are both 2.00."""
        numerator, denominator = rate.as_integer_ratio()
        places = next(places for places in range(2, 99) if 10**places % denominator == 0)
        return cls(day, round_ratio(numerator, denominator, places), volume, origin, document)

    @classmethod
    def observed(cls, row: BnmRow) -> "Fixing":
        return cls.of(row.reference_date, row.rate, row.source, row.volume, row.reply.sha256)

    def carried_to(self, day: date) -> "Fixing":
        return Fixing.of(day, self.rate, "carried_forward")


def recarried(
    fixings: Mapping[date, Fixing], given: Mapping[date, Sequence[Fixing]] | None = None
) -> dict[date, Fixing]:
    """In order, with each carried-forward rate following the rate now before it.

    A carried rate stays as it is if all that BNM or a file has `given` for its day agrees with it.
    """
    result: dict[date, Fixing] = {}
    previous = None
    for day, fixing in sorted(fixings.items()):
        if previous and fixing.origin == "carried_forward" and fixing.rate != previous.rate:
            real = (given or {}).get(day, ())
            is_right = real and real[0].document and all(each.rate == fixing.rate for each in real)
            result[day] = real[0] if is_right else previous.carried_to(day)
        previous = result.setdefault(day, fixing)
    return result


@dataclass(frozen=True)
class Figures:
    """Everything that follows from a run of fixings."""

    history: RateHistory
    fixings: Mapping[date, Fixing]
    indexes: list[Index]

    @classmethod
    def compute(cls, benchmark: Benchmark, calendar: Calendar, fixings: Mapping[date, Fixing]) -> "Figures":
        history = RateHistory.of(
            benchmark, {day: each.rate for day, each in fixings.items()}, calendar=calendar
        )
        indexes = [
            compute_index(history, name, lookback=lookback, shift=shift)
            for name, rules in benchmark.methodologies.items()
            for lookback, shift in [
                (0, False),
                *((n, s) for n in set(rules.lookbacks) for s in (False, True)),
            ]
        ]
        return cls(history, fixings, indexes)

    @property
    def publication_dates(self) -> tuple[date, ...]:
        return self.history.days[1:]

    def contents(self, days: Collection[date]) -> dict[date, Content]:
        """The rows of those of `days` that are publication dates."""
        known = self.history.days
        places = {day: bisect_left(known, day) for day in sorted(days)}
        return {day: self._content(at) for day, at in places.items() if at and day in known[at : at + 1]}

    def inputs(self) -> dict[str, Any]:
        """The definition and the calendar as far as these figures reach. With the fixings they fix every digit."""
        first = self.history.days[0]
        last = max(index.days[-1] for index in self.indexes)
        return {
            "definition": BENCHMARK_SCHEMA.dump_python(self.history.benchmark, mode="json"),
            **calendar_inputs(self.history.calendar, first, last),
        }

    def _content(self, at: int) -> Content:
        """A day holds the one value of each index that its fixing determines. The first day also holds the start."""
        day = self.history.days[at]
        index_rows: list[Values] = []
        term_rows: list[Values] = []
        for index in self.indexes:
            name = index.methodology.name
            for position in (0, 1) if at == 1 else (at,):
                value = index.on(index.days[position])
                series = name, index.method, index.lookback
                index_rows.append((*series, value.date, index.base_date, value.value, value.value_full))
            if index.method == "plain":
                terms = term_rates(index, day).values()
                term_rows += [(name, term.tenor, term.start_date, term.days, term.rate) for term in terms]
        fixing = self.fixings[self.history.days[at - 1]]
        return Content({"fixings": [fixing], "indexes": index_rows, "term_rates": term_rows})


def calendar_inputs(calendar: Calendar, first: date, last: date) -> dict[str, Any]:
    closed = [str(day) for day in calendar.closed_weekdays(first, last)]
    return {"calendar": {"first": str(first), "last": str(last), "closed_weekdays": closed}}


def recorded_calendar(inputs: Mapping[str, Any]) -> Calendar:
    recorded, day = inputs["calendar"], date.fromisoformat
    return KUALA_LUMPUR.pin(
        day(recorded["first"]), day(recorded["last"]), [*map(day, recorded["closed_weekdays"])]
    )


def recorded_benchmark(inputs: Mapping[str, Any]) -> Benchmark:
    return BENCHMARK_SCHEMA.validate_python(inputs["definition"])
