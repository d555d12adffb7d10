"""Whether each day's first publication was out by its due time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import ROUND_DOWN, Decimal
from math import ceil

from myor.formatting import Row
from myor.oversight.report.incidents import ReportLine
from myor.publishing.current import PublishedSeries
from myor.publishing.timing import due_at

# A rate may be carried forward only once the due time has come, so it gets the minute that the watchdog allows.
_TIME_TO_CARRY = timedelta(minutes=1)


@dataclass(frozen=True)
class Punctuality:
    """`days` were due to be published. `history` were loaded afterward, and count neither way."""

    benchmark: str
    days: int
    on_time: int
    late: int
    history: int
    on_time_percent: Decimal | None

    @classmethod
    def of(cls, benchmark: str, days: Sequence[ReportLine]) -> "Punctuality":
        history = sum(each.kind == "history" for each in days)
        due, on_time = len(days) - history, sum(each.kind == "on time" for each in days)
        # Rounded down, so that 100.0 means every day.
        share = (Decimal(100 * on_time) / due).quantize(Decimal("0.1"), ROUND_DOWN) if due else None
        return cls(benchmark, due, on_time, due - on_time, history, share)


def timed_days(
    published: PublishedSeries, versions: Mapping[date, Sequence[Row]], first: date, last: date, now: datetime
) -> Iterator[ReportLine]:
    """A day that turned out to be a holiday is left out. One that is overdue and still not out is `missing`."""
    benchmark = published.benchmark
    for day, (original, *later) in versions.items():
        if [original, *later][-1]["kind"] == "withdrawal":
            continue
        delay = original["published_at"] - due_at(benchmark, day)
        on_time = delay <= (_TIME_TO_CARRY if original["origin"] == "carried_forward" else timedelta())
        # The last day of a first load was due before there was a service to publish it.
        if original["kind"] == "history" or (original["loaded"] and not on_time):
            yield ReportLine(benchmark.name, day, "history")
            continue
        yield ReportLine(
            benchmark.name,
            day,
            "on time" if on_time else "late",
            original["reference_date"],
            original["rate"],
            delay_seconds=ceil(delay.total_seconds()),
            at=original["published_at"],
        )
    if published.fixings:
        missing_from = max(first, published.publication_date(published.next_reference_date))
        for day in published.calendar.business_days(missing_from, min(last, now.date())):
            if (delay := now - due_at(benchmark, day)) >= timedelta():
                yield ReportLine(benchmark.name, day, "missing", delay_seconds=ceil(delay.total_seconds()))
