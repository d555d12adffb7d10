from datetime import time

from myor.orchestration.dag_factory import business_day_schedule
from tests.support.data import day


def test_schedules_take_the_operators_calendar_entries(desk):
    desk.declare("2026-10-20")
    assert business_day_schedule([time(10)]).declared == {day("2026-10-20"): "gazetted"}
