import threading
from datetime import time

from myor.orchestration import dag_factory
from myor.orchestration.dag_factory import business_day_schedule
from tests.support.data import day


def test_schedules_take_the_operators_calendar_entries(desk):
    desk.declare("2026-10-20")
    assert business_day_schedule([time(10)]).declared == {day("2026-10-20"): "gazetted"}


def test_a_read_that_hangs_does_not_stop_the_dag_file_from_loading(running_desk, monkeypatch):
    monkeypatch.setattr(dag_factory, "_PARSE_READ_SECONDS", 0.1)
    released = threading.Event()
    assert dag_factory.read_at_parse_time(lambda store: released.wait(), otherwise="unknown") == "unknown"
    released.set()
