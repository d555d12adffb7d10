import errno
import os
import shutil

import pytest

from myor.alerts.sending import send_pending
from myor.demo.made_up_bonds import fill_inbox
from myor.oversight.lateness import record_lateness
from myor.oversight.owed import BONDS_ATTEMPT_TIMER, owed_work
from myor.store import timers
from tests.support.alerts import listening_for_alerts
from tests.support.cli import myor
from tests.support.data import day
from tests.support.work import announce, finish_the_work, reconcile


def owed_now(desk, benchmark="MYOR"):
    with desk.open() as store:
        due = (each for each in owed_work(store) if each.due <= store.settings.clock())
        return {each.step for each in due if each.benchmark == benchmark}


@pytest.fixture
def morning(running_desk):
    """Yesterday's work is done, and it is 10:00."""
    running_desk.at("2026-10-13 12:00").publish("MYOR-i")
    finish_the_work(running_desk)
    return running_desk.at("2026-10-14 10:00")


def test_each_step_is_owed_until_it_is_done_and_the_heartbeat_comes_last(morning):
    morning.set(heartbeat_url="http://127.0.0.1:1/")
    assert owed_now(morning.at("2026-10-14 09:59")) == set()
    assert owed_now(morning.at("2026-10-14 10:00")) == {"publish"}
    morning.publish()
    assert owed_now(morning) == {"files", "asset", "reconcile"}
    morning.export()
    assert owed_now(morning) == {"asset", "reconcile"}
    announce(morning)
    assert owed_now(morning) == {"reconcile"}
    reconcile(morning)
    assert owed_now(morning) == {"heartbeat"}

    morning.enter("2.80")
    assert owed_now(morning) == {"files", "asset", "reconcile"}


def test_a_lost_latest_folder_is_owed_but_not_to_a_process_that_cannot_see_the_exports(morning, tmp_path):
    morning.publish()
    finish_the_work(morning)
    shutil.rmtree(morning.exports / "MYOR/latest")
    assert owed_now(morning) == {"files"}
    morning.set(home=tmp_path / "another host")
    assert owed_now(morning) == set()


def test_a_broken_disk_hides_no_other_work(morning, home, monkeypatch):
    morning.publish()
    real_stat = os.stat

    def stat(path, **options):
        if str(path).startswith((str(home / "exports"), str(home / "inbox"))):
            raise OSError(errno.EIO, "Input/output error")
        return real_stat(path, **options)

    monkeypatch.setattr(os, "stat", stat)
    assert owed_now(morning.at("2026-10-14 14:00")) == {"publish", "files", "asset", "reconcile"}
    assert owed_now(morning, None) == {"alerts"}


def test_late_is_owed_until_it_is_recorded_and_sent(morning):
    with listening_for_alerts() as alerts:
        morning.set(**alerts.settings)
        assert owed_now(morning.at("2026-10-14 10:09"), None) == set()
        for step in (record_lateness, send_pending):
            assert owed_now(morning.at("2026-10-14 10:10"), None) == {"alerts"}
            with morning.open() as store:
                step(store)
        assert (owed_now(morning, None), len(alerts.posted("late"))) == (set(), 1)


@pytest.mark.parametrize(("published_at", "late"), [("10:10:30", 0), ("10:20", 1)])
def test_a_day_that_came_out_late_while_nothing_ran_still_raises_late(morning, published_at, late):
    morning.at(f"2026-10-14 {published_at}").publish()
    with morning.at("2026-10-14 10:21").open() as store:
        messages = [each.message for each in record_lateness(store)]
    assert messages == late * ["MYOR of 2026-10-14 was due at 10:10, and was published only at 10:20."]


@pytest.mark.parametrize(
    ("is_out", "moment", "late"),
    [
        (False, "14 10:09", []),
        (False, "14 10:10", ["MYOR"]),
        (True, "14 12:10", ["MYOR-i"]),
        (False, "17 12:10", []),
    ],
)
def test_while_the_store_is_away_late_goes_by_the_export_folder_and_is_sent_once(
    morning, is_out, moment, late
):
    if is_out:
        morning.publish()
        morning.export()
    with listening_for_alerts() as alerts:
        morning.at(f"2026-10-{moment}").set(database_url="postgresql://127.0.0.1:1/myor", **alerts.settings)
        assert [myor("status", "--alert").status for _ in range(2)] == [1, 1]
        assert [each["benchmark"] for each in alerts.posted("late")] == late


def test_bonds_are_owed_once_their_files_are_there_and_refused_files_are_not_tried_again(morning, home):
    (home / "inbox/2020-10-14").mkdir(parents=True)
    assert owed_now(morning.at("2020-10-14 18:00"), "bonds") == set()
    fill_inbox(home / "inbox", [day("2020-10-14")], bonds=3)
    assert owed_now(morning.at("2020-10-14 17:59"), "bonds") == set()
    assert owed_now(morning.at("2020-10-14 18:00"), "bonds") == {"publish"}
    morning.at("2076-01-06 18:00")  # after the files were written, by the real clock too
    with morning.open() as store:
        timers.start(store, BONDS_ATTEMPT_TIMER)
    assert owed_now(morning, "bonds") == set()


def test_the_files_of_several_days_are_owed_although_a_rehearsals_clock_stands_still(morning):
    assert len(morning.at("2026-10-15 10:00").publish()) == 2
    assert owed_now(morning) == {"files", "asset", "reconcile"}
