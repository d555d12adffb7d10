"""Rows that a source drops, and rates that BNM withdraws."""

import pytest

from myor.publishing.daily.decision import needs_polling
from myor.publishing.daily.state import load_state
from tests.support.july import THURSDAY, WEDNESDAY, follow


@pytest.mark.parametrize("mended", ["2.87", "2.78"])
def test_a_source_that_drops_its_row_has_not_agreed(mirrored, mended):
    mirrored.show("2.87", "2.78")
    mirrored.attempt("10:00")
    mirrored.show(mended, None)
    assert "is held" in mirrored.attempt("10:10")
    assert (mirrored.rate(), mirrored.desk.status().state) == (None, "held")
    mirrored.show("2.78", "2.78")
    assert (mirrored.attempt("10:11"), mirrored.rate()) == ("", "2.78")


def test_one_stale_page_erases_no_discrepancy_and_withdraws_nothing(mirrored):
    mirrored.attempt("10:00")
    for one, moment in (("2.87", "17:00"), (None, "17:01")):
        mirrored.show(one, "2.78")
        mirrored.attempt(moment)
        assert ["2.87% for MYOR of 2025-07-09" in each for each in mirrored.desk.warnings()] == [True]
    assert mirrored.desk.events() == ["late_discrepancy"]


def test_a_row_that_moves_from_one_source_to_the_other_is_not_withdrawn(mirrored):
    mirrored.show("4.78", None)
    mirrored.attempt("10:00")
    mirrored.show(None, "2.78")
    assert "is held" in mirrored.attempt("10:01")


@pytest.fixture
def withdrawn(mirrored):
    mirrored.show("2.87", "2.87")
    mirrored.attempt("10:00")
    mirrored.show(None, "2.87")
    mirrored.attempt("13:00")
    assert mirrored.desk.warnings() == []
    mirrored.show(None, None)
    assert mirrored.attempt("14:00") == ""
    return mirrored


def test_a_withdrawn_rate_stands_is_alerted_and_is_replaced_like_a_late_one(withdrawn):
    (alert,) = withdrawn.alerts("rate_withdrawn")
    assert (withdrawn.rate(), withdrawn.desk.warnings()) == ("2.87", [alert])
    with withdrawn.desk.open() as store:
        assert needs_polling(load_state(store, store.settings.benchmark("MYOR")), store.settings.clock())
    assert (
        "BNM now gives no rate"
        in follow(alert.replace("--rate R", "--rate R --confirm"), "republish", "2.87").stderr
    )
    withdrawn.show("2.78", None)
    assert (withdrawn.attempt("15:00"), withdrawn.rate(), withdrawn.desk.warnings()) == ("", "2.78", [])


@pytest.mark.parametrize(("way", "rate"), [("accept", "2.87"), ("restate", "3.00")])
def test_once_final_it_is_a_discrepancy_and_the_next_morning_is_normal(withdrawn, way, rate):
    withdrawn.show(None, None, THURSDAY)
    assert "has not published" in withdrawn.attempt("2025-07-11 10:00")
    assert withdrawn.attempt("2025-07-11 10:10") == ""
    assert withdrawn.desk.fixing(THURSDAY) == ("2.87", "carried_forward", 1)
    (alert,) = withdrawn.alerts("late_discrepancy")
    assert alert in withdrawn.desk.warnings()
    assert (follow(alert, way).status, withdrawn.rate()) == (0, rate)
    assert not [each for each in withdrawn.desk.warnings() if WEDNESDAY in each]


def test_a_withdrawn_rate_no_longer_shows_that_the_day_was_open(withdrawn):
    withdrawn.bnm.withhold(WEDNESDAY, "MYOR-i")
    for name in ("MYOR", "MYOR-i"):
        withdrawn.bnm.set_rate("2025-07-08", "3.00", name, publication_date=THURSDAY)
    assert f"myor calendar close {WEDNESDAY}" in withdrawn.attempt("15:00")
