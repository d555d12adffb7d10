"""When a publication is due, and when BNM is watched for a revision."""

from datetime import date, datetime, time, timedelta

from myor.rates.definitions import Benchmark
from myor.rates.kuala_lumpur import ZONE

REVISION_WATCH = timedelta(minutes=10)


def at(day: date, clock_time: time) -> datetime:
    return datetime.combine(day, clock_time, ZONE)


def due_at(benchmark: Benchmark, publication_date: date) -> datetime:
    return at(publication_date, benchmark.required_feed.due_time)


def watch_ends_at(benchmark: Benchmark, now: datetime) -> datetime | None:
    """The end of the revision check that is under way, if one is."""
    starts = (at(now.date(), check) for check in benchmark.required_feed.revision_checks)
    return next((start + REVISION_WATCH for start in starts if start <= now < start + REVISION_WATCH), None)
