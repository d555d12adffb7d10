from datetime import datetime, time

import pendulum
import pytest
from airflow.timetables.base import DataInterval, TimeRestriction

from myor.orchestration.timetable import BusinessDayTimetable
from myor.rates.kuala_lumpur import ZONE
from tests.support.data import day

TEN = BusinessDayTimetable([time(10)])
CHECKS = BusinessDayTimetable([time(16), time(14)], grace_minutes=15)


def moment(text):
    return text and datetime.fromisoformat(text).replace(tzinfo=ZONE)


@pytest.mark.parametrize(
    ("timetable", "last", "now", "expected"),
    [
        (TEN, "2025-09-11 10:00", "2025-09-11 10:00", "2025-09-12 10:00"),
        (TEN, "2025-09-12 10:00", "2025-09-15 11:00", "2025-09-17 10:00"),
        (TEN, "2025-09-02 10:00", "2025-09-11 09:00", "2025-09-10 10:00"),
        (TEN, None, "2025-09-14 09:00", "2025-09-12 10:00"),
        (CHECKS, "2025-09-11 14:00", "2025-09-11 14:01", "2025-09-11 16:00"),
        (CHECKS, "2025-09-10 16:00", "2025-09-11 14:15", "2025-09-11 14:00"),
        (CHECKS, "2025-09-10 16:00", "2025-09-11 14:16", "2025-09-11 16:00"),
        (CHECKS, None, "2025-09-12 17:00", "2025-09-17 14:00"),
    ],
)
def test_next_run(timetable, last, now, expected):
    assert timetable.next_run(moment(last), moment("2021-01-01"), moment(now)) == moment(expected)


@pytest.mark.parametrize(
    ("repeats_from", "last", "now", "expected"),
    [
        ("2025-09-11 14:01", "2025-09-11 10:00", "2025-09-11 11:00", "2025-09-11 14:01"),
        ("2025-09-12 10:01", "2025-09-11 10:00", "2025-09-11 11:00", "2025-09-12 10:00"),
        ("2025-09-11 14:01", "2025-09-11 14:01", "2025-09-11 14:01:02", "2025-09-11 14:01:45"),
        ("2025-09-11 14:01", "2025-09-12 10:00", "2025-09-13 03:00:07", "2025-09-13 03:00:07"),
    ],
)
def test_it_repeats_from_a_given_moment_on_any_day_and_makes_up_no_repeat(repeats_from, last, now, expected):
    stored = BusinessDayTimetable([time(10)], repeats_from=moment(repeats_from)).serialize()
    assert BusinessDayTimetable.deserialize(stored).next_run(moment(last), None, moment(now)) == moment(
        expected
    )


def test_a_timetable_that_an_earlier_release_stored_still_loads():
    stored = {"times": ["10:00:00"], "declared": {}, "grace_minutes": None}
    assert BusinessDayTimetable.deserialize(stored).serialize() == TEN.serialize()


def test_declared_days_survive_serialisation_and_move_the_runs():
    declared = BusinessDayTimetable([time(10)], {day("2025-09-12"): "gazetted", day("2025-09-15"): None})
    restored = BusinessDayTimetable.deserialize(declared.serialize())
    assert restored.next_run(moment("2025-09-11 10:00"), None, None) == moment("2025-09-15 10:00")


def test_airflow_gets_the_run_in_utc_and_none_past_the_end_date():
    last = DataInterval.exact(pendulum.datetime(2025, 9, 12, 2))

    def after_last(latest):
        restriction = TimeRestriction(earliest=None, latest=latest, catchup=True)
        return TEN.next_dagrun_info(last_automated_data_interval=last, restriction=restriction)

    assert after_last(None).run_after.isoformat() == "2025-09-17T02:00:00+00:00"
    assert after_last(pendulum.datetime(2025, 9, 16)) is None
