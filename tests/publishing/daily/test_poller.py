import threading

import pytest

from myor.publishing.daily.poller import SOURCES, Poller, next_poll_at, poll_interval
from myor.publishing.daily.state import load_state
from myor.services.loopback import wait_until
from myor.settings import load_settings
from myor.store.ledger import Authority
from tests.support.data import rows

YESTERDAY = "2026-10-13"


def poller(goal, run="a run", tell=print):
    return Poller(load_settings, "MYOR", goal, Authority("scheduler", "airflow", run), tell)


def poll_once(desk, moment, goal="change", run="a run"):
    """Whether the wait is over."""
    desk.at(f"2026-10-14 {moment}")
    return poller(goal, run).run(0)


def state_at(desk, moment, read):
    with desk.at(moment).open() as store:
        return read(store, load_state(store, store.settings.benchmark("MYOR")))


def interval(desk, moment):
    return state_at(desk, moment, lambda store, state: poll_interval(state, store.settings.clock()))


def next_poll(desk, moment):
    return f"{state_at(desk, moment, next_poll_at):%d %H:%M:%S}"


@pytest.fixture
def waiting(running_desk):
    """It is 10:00, and BNM has no rate yet."""
    running_desk.bnm.withhold(YESTERDAY)
    running_desk.bnm.requests.clear()
    return running_desk


def test_bnm_is_asked_every_4_s_then_every_15_s_for_an_hour_then_every_minute_until_the_day_is_final(waiting):
    expected = {
        "09:59": None,
        "10:00": 4,
        "10:09:59": 4,
        "10:10": 15,
        "11:09:59": 15,
        "11:10": 60,
        "14:05": 16,
    }
    assert {moment: interval(waiting, f"2026-10-14 {moment}") for moment in expected} == expected
    assert interval(waiting, "2026-10-14 23:00") == 60, "a day that is missing altogether is still owed"
    waiting.at("2026-10-14 10:10").publish()
    assert [interval(waiting, f"2026-10-14 {each}") for each in ("10:11", "16:14", "16:15")] == [15, 60, None]


def test_once_the_day_is_out_the_next_poll_is_a_check_that_nobody_has_made_and_then_the_next_day(
    running_desk,
):
    assert poll_once(running_desk, "10:00", "rate")
    assert next_poll(running_desk, "2026-10-14 10:01") == "14 14:00:00"
    assert next_poll(running_desk, "2026-10-14 15:00") == "14 14:00:00"
    running_desk.bnm.set_rate(YESTERDAY, "2.80")
    assert poll_once(running_desk, "15:00", run="after a reboot")
    assert running_desk.fixing(YESTERDAY) == ("2.80", "bnm_api", 2)
    assert next_poll(running_desk, "2026-10-14 15:01") == "14 16:00:00"
    assert next_poll(running_desk, "2026-10-14 16:15") == "15 10:00:00"


def test_runs_that_overlap_share_one_poll_of_each_source(waiting):
    waiting.set(poll_seconds=300, look_seconds=3600)
    assert not poll_once(waiting, "10:00", "rate")
    asked = list(waiting.bnm.requests)
    assert {source for source, _ in asked} == set(SOURCES)
    assert not poll_once(waiting, "10:04:59", "rate", run="another")
    assert waiting.bnm.requests == asked
    poll_once(waiting, "10:05", "rate", run="another")
    assert len(waiting.bnm.requests) == 2 * len(asked)


def test_the_rate_is_published_and_exported_once_however_many_runs_see_it(waiting):
    waiting.set(poll_seconds=0.05)
    runs = [threading.Thread(target=poller("rate", f"run {n}").run, args=[600]) for n in range(3)]
    for each in runs:
        each.start()
    wait_until(lambda: waiting.bnm.requests, "a poll")
    waiting.bnm.set_rate(YESTERDAY, "2.78")
    for each in runs:
        each.join()
    assert waiting.fixing(YESTERDAY) == ("2.78", "bnm_api", 1)
    assert rows(waiting.exports / "MYOR/2026-10-14/v1/fixings.csv")[0]["rate"] == "2.78"


@pytest.mark.parametrize(("slow", "quick"), [SOURCES, SOURCES[::-1]])
def test_a_source_that_never_answers_does_not_hold_up_the_other(waiting, slow, quick, monkeypatch):
    monkeypatch.setattr("myor.sources.bnm.fetch._CROSS_CHECK_SECONDS", 0.05)
    waiting.set(poll_seconds=0.05, http_timeout_seconds=3600)
    waiting.bnm.delays[slow] = 3600
    threading.Thread(target=poller("rate").run, args=[600], daemon=True).start()
    wait_until(lambda: [source for source, _ in waiting.bnm.requests].count(quick) > 2, "more polls")
    waiting.bnm.set_rate(YESTERDAY, "2.78")
    wait_until((waiting.exports / "MYOR/latest").exists, "the files")
    assert waiting.fixing(YESTERDAY) == ("2.78", quick, 1)


def test_it_carries_forward_at_the_due_time_and_a_later_run_takes_the_late_rate(waiting):
    assert not poll_once(waiting, "10:09")
    assert poll_once(waiting, "10:10")
    assert waiting.fixing(YESTERDAY)[1:] == ("carried_forward", 1)
    assert not poll_once(waiting, "10:20", run="later")
    waiting.bnm.set_rate(YESTERDAY, "2.78")
    assert poll_once(waiting, "10:21", run="later")
    assert waiting.fixing(YESTERDAY) == ("2.78", "bnm_api", 2)


def test_a_hold_ends_the_wait_for_the_rate_and_is_not_attempted_again_at_every_poll(running_desk):
    running_desk.bnm.portal_rates[YESTERDAY] = "2.57"
    assert poll_once(running_desk, "10:00", "rate")
    assert running_desk.events() == ["held"]
    running_desk.bnm.requests.clear()
    assert not poll_once(running_desk, "10:01")
    assert len(running_desk.bnm.requests) == 2


@pytest.mark.parametrize(("catches_up", "events"), [(True, ["republished"]), (False, ["held"])])
def test_a_source_that_trails_during_a_check_causes_a_hold_only_at_its_end(running_desk, catches_up, events):
    running_desk.publish()
    running_desk.bnm.portal_rates[YESTERDAY] = "2.80"
    assert not poll_once(running_desk, "14:00", "revision")
    assert not poll_once(running_desk, "14:01", "revision")
    assert running_desk.events() == []
    if catches_up:
        running_desk.bnm.set_rate(YESTERDAY, "2.80")
    assert poll_once(running_desk, "14:09:45", "revision")
    assert running_desk.events() == events


def test_a_large_revision_that_both_sources_give_is_held_at_once(running_desk):
    running_desk.publish()
    running_desk.bnm.set_rate(YESTERDAY, "4.00")
    assert poll_once(running_desk, "14:00", "revision") or poll_once(running_desk, "14:00:16", "revision")
    assert running_desk.events() == ["held"]


def test_it_waits_through_a_store_that_is_away_until_the_due_time(running_desk):
    running_desk.set(database_url="postgresql://127.0.0.1:1/myor")
    said = []
    assert not poller("rate", tell=said.append).run(0)
    assert "Postgres cannot be reached" in said[0]
    assert poll_once(running_desk, "10:10", "rate")


def test_an_empty_store_gets_its_history_as_soon_as_bnm_answers(desk):
    desk.bnm.start_history("2026-07-01")
    desk.bnm.fail("503")
    assert not poll_once(desk, "18:00")
    desk.bnm.fail(None)
    assert poll_once(desk, "18:01")
    assert desk.fixing("2026-07-01")
    assert desk.fixing(YESTERDAY)
