"""A process that lives on reads only what is new, and must still see what a new process sees."""

from contextlib import suppress
from unittest import mock

from myor.publishing import current
from myor.publishing.daily import state
from myor.store import answers
from tests.support.data import day
from tests.support.postgres import sql


def load(desk):
    with desk.open() as store:
        return state.load_state(store, store.settings.benchmark("MYOR"))


def check(desk):
    remembered = load(desk)
    with mock.patch.dict(state._last_read, clear=True), mock.patch.dict(current._last_read, clear=True):
        fresh = load(desk)
    assert remembered == fresh
    assert list(remembered.published.fixings) == sorted(fresh.published.fixings)
    return remembered


def test_earlier_days_are_not_read_again_for_a_new_one(running_desk):
    before = check(running_desk)
    running_desk.publish()
    after, first = check(running_desk), min(before.published.fixings)
    assert len(after.published.fixings) == len(before.published.fixings) + 1
    assert after.published.fixings[first] is before.published.fixings[first]
    assert after.evidence.history[first] is before.evidence.history[first]


def test_a_revision_a_restatement_and_a_holiday_are_seen(running_desk):
    desk, seen = running_desk, [check(running_desk)]
    for change in (
        desk.publish,
        lambda: desk.enter("2.80"),
        lambda: desk.restate("2026-09-10", "2.70"),
        lambda: desk.declare("2026-10-14"),
    ):
        change()
        seen.append(check(desk))
        assert seen[-1].published.fixings != seen[-2].published.fixings


def test_what_was_read_in_a_transaction_that_failed_is_forgotten(running_desk):
    before = check(running_desk)
    with running_desk.open() as store, suppress(ZeroDivisionError), store.locked("MYOR"):
        answers.record(
            store, "MYOR", [answers.Answer(day("2026-10-13"), "bnm_api", "none", store.settings.now)]
        )
        assert state.load_state(store, store.settings.benchmark("MYOR")) != before
        raise ZeroDivisionError
    assert check(running_desk) == before


def test_after_a_restore_the_same_ids_with_other_rates_are_read_again(running_desk, postgres):
    desk, admin = running_desk, postgres.server.url("postgres")
    name = desk.url.rpartition("/")[2]
    sql(admin, "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = %s", name)
    sql(admin, f"CREATE DATABASE {name}_backup TEMPLATE {name}")
    desk.publish()
    lost = check(desk)
    sql(admin, f"DROP DATABASE {name} WITH (FORCE)")
    sql(admin, f"ALTER DATABASE {name}_backup RENAME TO {name}")
    desk.bnm.set_rate("2026-10-13", "2.80")
    with mock.patch.dict(state._last_read), mock.patch.dict(current._last_read):  # by another process
        desk.publish()
    found, last = check(desk), max(lost.published.fixings)
    assert (
        str(found.published.fixings[last].rate) == str(found.evidence.candidate_rates[last][0].rate) == "2.80"
    )
