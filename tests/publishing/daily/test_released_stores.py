"""Stores that the first release left in the middle of a bad day."""

import pytest

from myor.errors import PublicationRefused
from tests.support.cli import myor
from tests.support.data import DATA
from tests.support.desk import Desk, from_scratch, rates_served


@pytest.fixture
def restored(postgres, bnm, home, monkeypatch):
    with postgres.new_database("template0") as url:

        def restore(name, first, moment):
            bnm.start_history(first)
            desk = Desk(url, bnm, home, monkeypatch).at(moment)
            assert myor("db", "restore", DATA / "format-1" / name).status == 0
            return desk

        yield restore


def test_a_hold_and_a_discrepancy_stand_until_the_sources_take_them_back(restored):
    desk = restored("held.dump", "2025-07-01", "2025-07-10 10:30")
    held, discrepancy = desk.warnings()
    assert "API gives 2.87% but BNM's portal gives 2.78%" in held
    assert "portal last gave 3.10% for MYOR of 2025-07-04" in discrepancy

    desk.bnm.fail("503", ["bnm_api"])
    with pytest.raises(PublicationRefused, match=r"API last gave 2\.87%"):
        desk.publish()
    desk.bnm.fail(None)
    desk.publish()
    assert (desk.events(), desk.warnings()) == (["late_discrepancy", "held", "restored", "released"], [])
    assert desk.figures() == from_scratch(rates_served(desk.bnm, "2025-07-09"))
    desk.export()
    assert desk.faults() == []


def test_a_conflict_stands_for_both_benchmarks_and_one_action_ends_it(restored):
    desk = restored("conflict.dump", "2025-09-08", "2025-09-17 12:00")
    desk.bnm.fail("503")
    with pytest.raises(PublicationRefused, match="myor calendar close 2025-09-15"):
        desk.publish("MYOR-i")
    assert "has stopped" in desk.warnings()[0]
    desk.bnm.fail(None)
    assert myor("calendar", "close", "2025-09-15", "--reason", "gazetted", "--yes").status == 0
    for name in ("MYOR", "MYOR-i"):
        assert desk.figures(name) == from_scratch(rates_served(desk.bnm, "2025-09-12", name), benchmark=name)
        assert (desk.warnings(name), desk.faults(name)) == ([], [])
