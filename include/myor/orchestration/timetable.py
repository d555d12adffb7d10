"""Runs at set Kuala Lumpur times on business days."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

import pendulum
from airflow.timetables.base import DagRunInfo, DataInterval, TimeRestriction, Timetable

from myor.publishing.timing import at
from myor.rates.kuala_lumpur import KUALA_LUMPUR, ZONE

_REPEAT = timedelta(seconds=45)


class BusinessDayTimetable(Timetable):
    """After downtime only the last missed run is started, and only if it is at most `grace_minutes` old.

    `declared` are the operators' calendar entries. The DAG file reads them each time it is parsed, so the
    scheduler follows them without a restart and without a connection to the store.
    From `repeats_from` on, it also runs every 45 seconds, on any day.
    """

    def __init__(
        self,
        times: Sequence[time],
        declared: Mapping[date, str | None] | None = None,
        grace_minutes: int | None = None,
        repeats_from: datetime | None = None,
    ) -> None:
        self.times = sorted(set(times))
        self.declared = dict(sorted((declared or {}).items()))
        self.grace_minutes = grace_minutes
        self.repeats_from = repeats_from
        self.description = f"{self.summary}, Kuala Lumpur time"

    @property
    def summary(self) -> str:
        return f"Business days at {', '.join(f'{each:%H:%M}' for each in self.times)}"

    def serialize(self) -> dict[str, Any]:
        return {
            "times": [each.isoformat() for each in self.times],
            "declared": {day.isoformat(): reason for day, reason in self.declared.items()},
            "grace_minutes": self.grace_minutes,
            "repeats_from": self.repeats_from and self.repeats_from.isoformat(),
        }

    @classmethod
    def deserialize(cls, data: dict[str, Any]) -> "BusinessDayTimetable":
        declared = {date.fromisoformat(day): reason for day, reason in data["declared"].items()}
        repeats_from = datetime.fromisoformat(text) if (text := data.get("repeats_from")) else None
        return cls([*map(time.fromisoformat, data["times"])], declared, data["grace_minutes"], repeats_from)

    def infer_manual_data_interval(self, *, run_after: pendulum.DateTime) -> DataInterval:
        return DataInterval.exact(run_after)

    def next_dagrun_info(
        self, *, last_automated_data_interval: DataInterval | None, restriction: TimeRestriction
    ) -> DagRunInfo | None:
        last = last_automated_data_interval.end if last_automated_data_interval else None
        run = self.next_run(last, restriction.earliest, None if restriction.catchup else datetime.now(ZONE))
        if restriction.latest and run > restriction.latest:
            return None
        return DagRunInfo.exact(pendulum.instance(run).in_timezone("UTC"))

    def next_run(self, last: datetime | None, earliest: datetime | None, now: datetime | None) -> datetime:
        """The run after `last`. Given `now`, those long past are skipped."""
        bounds = [earliest] if earliest else []
        if last:
            bounds.append(last + timedelta(microseconds=1))
        if now:
            missed = next(self._runs(now, -1))
            made_up = self.grace_minutes is None or now - missed <= timedelta(minutes=self.grace_minutes)
            bounds.append(missed if made_up else now)
        run = next(self._runs(max(bounds), 1))
        if now and self.repeats_from:
            repeat = max(self.repeats_from, now, last + _REPEAT if last else now)
            return min(run, repeat.replace(microsecond=0))
        return run

    def _runs(self, start: datetime, direction: int) -> Iterator[datetime]:
        """From `start` itself, forward or backward."""
        calendar, day = KUALA_LUMPUR.declare(self.declared), start.astimezone(ZONE).date()
        while True:
            if calendar.is_business_day(day):
                runs = (at(day, each) for each in self.times[::direction])
                yield from (run for run in runs if (run >= start if direction > 0 else run <= start))
            day = calendar.add(day, direction)
