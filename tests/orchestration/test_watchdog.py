from datetime import datetime, timedelta

from myor.orchestration.watchdog import watchdog_schedule
from myor.rates.kuala_lumpur import ZONE
from myor.settings import Settings
from tests.support.work import finish_the_work

LAST_NIGHT = datetime(2026, 10, 13, 19, 1, tzinfo=ZONE)
NINE = datetime(2026, 10, 14, 9, tzinfo=ZONE)


def next_run():
    return watchdog_schedule().next_run(LAST_NIGHT, None, NINE)


def test_a_run_is_planned_a_minute_after_the_next_work_is_due(running_desk, monkeypatch):
    desk = running_desk.at("2026-10-13 12:00")
    desk.publish("MYOR-i")
    monkeypatch.delenv("MYOR_NOW")
    monkeypatch.setattr(Settings, "clock", lambda settings: NINE)
    assert next_run() == NINE, "yesterday's files are owed"

    for name in ("MYOR", "MYOR-i"):
        finish_the_work(desk, name)
    assert next_run() == NINE + timedelta(hours=1, minutes=1)


def test_runs_come_while_the_store_cannot_be_read(monkeypatch):
    monkeypatch.setenv("MYOR_DATABASE_URL", "postgresql://127.0.0.1:1/myor")
    assert next_run() == NINE
