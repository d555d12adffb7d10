import pytest

from myor.errors import PublicationRefused, UsageError


@pytest.mark.parametrize(
    ("rate", "held"), [("3.50", False), ("1.75", False), ("3.76", True), ("0.0275", True)]
)
def test_a_policy_move_passes_and_a_move_beyond_the_bound_is_held(running_desk, rate, held):
    running_desk.bnm.set_rate("2026-10-13", rate)
    outcome = running_desk.attempt()
    assert (bool(outcome.stop), bool(outcome.written), running_desk.status().state == "held") == (
        held,
        not held,
        held,
    )


def test_a_held_rate_is_never_carried_over_and_is_published_once_confirmed(running_desk):
    running_desk.set(max_move_bp=10)
    running_desk.bnm.set_rate("2026-10-13", "3.00")
    for moment in ("10:00", "10:30"):
        with pytest.raises(PublicationRefused, match=r"held: 3\.00% is 25 bp from 2\.75%"):
            running_desk.at(f"2026-10-14 {moment}").publish()
    assert running_desk.events() == ["held"]
    running_desk.enter(None, confirm=True)
    assert running_desk.fixing("2026-10-13") == ("3.00", "bnm_api", 1)
    assert (running_desk.check(), running_desk.status().state) == ([], "published")


def test_sources_that_disagree_hold_it_until_an_operator_chooses(running_desk):
    running_desk.bnm.portal_rates["2026-10-13"] = "2.76"
    with pytest.raises(PublicationRefused, match=r"API gives 2\.75% but BNM's portal gives 2\.76%"):
        running_desk.publish()
    with pytest.raises(UsageError, match="give the rate that is right"):
        running_desk.enter(None, confirm=True)
    running_desk.enter("2.76")
    assert running_desk.fixing("2026-10-13") == ("2.76", "bnm_portal", 1)
    assert running_desk.at("2026-10-14 14:00").check() == []
    running_desk.export()
    assert running_desk.faults() == []


def test_a_held_revision_can_be_set_aside(running_desk):
    running_desk.publish()
    running_desk.bnm.set_rate("2026-10-13", "7.25")
    assert running_desk.attempt().stop
    assert running_desk.status().state == "held"
    running_desk.enter("2.75")
    assert (running_desk.check(), running_desk.status().state) == ([], "published")


def test_a_hold_that_outlasts_its_day_is_settled_by_restating(running_desk):
    running_desk.bnm.set_rate("2026-10-13", "4.00")
    running_desk.bnm.set_rate("2026-10-14", "4.00")
    with pytest.raises(PublicationRefused, match="myor restate --benchmark MYOR --reference-date 2026-10-13"):
        running_desk.at("2026-10-15 10:00").publish()
    running_desk.restate("2026-10-13", "4")
    assert running_desk.publish() == [("2026-10-15", 1, "original")]


def test_a_hold_does_not_lift_because_a_source_goes_quiet(running_desk):
    running_desk.bnm.set_rate("2026-10-13", "3.25")
    running_desk.bnm.portal_rates["2026-10-13"] = "2.75"
    assert running_desk.attempt().stop
    running_desk.bnm.fail("503", ["bnm_portal"])
    with pytest.raises(PublicationRefused, match="is held"):
        running_desk.at("2026-10-14 10:10").publish()
    running_desk.bnm.fail(None)
    running_desk.bnm.set_rate("2026-10-13", "2.75")
    running_desk.publish()
    assert (running_desk.fixing("2026-10-13")[0], running_desk.events()) == ("2.75", ["held", "released"])


def test_a_hold_ends_with_its_cause_and_not_with_a_change_of_calendar(running_desk):
    running_desk.publish()
    running_desk.bnm.set_rate("2026-10-13", "7.25")
    running_desk.attempt()
    running_desk.declare("2026-10-20")
    assert running_desk.status().state == "held"
    running_desk.bnm.set_rate("2026-10-13", "2.75")
    running_desk.check()
    with pytest.raises(UsageError, match="none to confirm"):
        running_desk.enter(None, confirm=True)


def test_a_rate_set_aside_from_one_source_is_taken_once_the_other_follows(running_desk):
    running_desk.publish()
    running_desk.bnm.set_rate("2026-10-13", "2.80")
    running_desk.bnm.portal_rates["2026-10-13"] = "2.75"
    assert running_desk.at("2026-10-14 14:10").attempt().stop
    running_desk.enter("2.75")
    assert running_desk.check() == []
    running_desk.bnm.portal_rates.clear()
    running_desk.at("2026-10-14 16:00").check()
    assert running_desk.fixing("2026-10-13") == ("2.80", "bnm_portal", 2)


def test_a_trailing_source_does_not_undo_a_revision(running_desk):
    running_desk.publish()
    running_desk.bnm.portal_rates["2026-10-13"] = "2.80"
    running_desk.bnm.fail("503", ["bnm_api"])
    running_desk.at("2026-10-14 14:00").check()
    running_desk.bnm.fail("503", ["bnm_portal"])
    with pytest.raises(PublicationRefused, match="may be out of date"):
        running_desk.at("2026-10-14 16:00").check()
    assert running_desk.fixing("2026-10-13") == ("2.80", "bnm_portal", 2)


def test_taking_bnms_present_rate_does_not_settle_a_hold_over_a_quiet_source(running_desk):
    running_desk.bnm.portal_rates["2026-10-13"] = "2.76"
    running_desk.attempt()
    running_desk.bnm.fail("503", ["bnm_portal"])
    with pytest.raises(PublicationRefused, match="Give the right one"):
        running_desk.at("2026-10-14 17:00").restate("2026-10-13")


def test_the_source_that_an_operator_did_not_choose_raises_no_discrepancy(running_desk):
    running_desk.bnm.portal_rates["2026-10-13"] = "2.76"
    running_desk.attempt()
    running_desk.enter("2.76")
    running_desk.at("2026-10-15 10:00").publish()
    assert running_desk.warnings() == []
