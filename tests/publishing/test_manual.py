from dataclasses import replace
from decimal import Decimal

import pytest

from myor import InputError, get_benchmark
from myor.errors import PublicationRefused, UsageError
from myor.publishing.calendar_change import propose_calendar_change
from myor.publishing.manual import propose_rate
from myor.publishing.proposal import apply
from myor.store.ledger import Authority
from tests.support.data import day
from tests.support.desk import OPERATOR

MYOR = get_benchmark("MYOR")
APPROVED = Authority("asha", "airflow", "myor_republish/run", approver="ben")


def test_a_rate_entered_while_bnm_is_down_gives_way_to_bnms(running_desk):
    running_desk.bnm.fail("503")
    running_desk.enter("2.7")
    assert running_desk.fixing("2026-10-13") == ("2.70", "manual", 1)
    running_desk.bnm.fail(None)
    running_desk.at("2026-10-14 14:00").check()
    assert running_desk.fixing("2026-10-13") == ("2.75", "bnm_api", 2)


def test_a_correction_is_not_undone_by_the_rate_it_corrected(running_desk):
    running_desk.publish()
    running_desk.enter("2.80")
    assert running_desk.at("2026-10-14 14:00").check() == []
    running_desk.bnm.set_rate("2026-10-13", "2.81")
    running_desk.at("2026-10-14 16:00").check()
    assert running_desk.fixing("2026-10-13") == ("2.81", "bnm_api", 3)
    running_desk.bnm.set_rate("2026-10-13", "2.75")
    running_desk.check()
    assert running_desk.fixing("2026-10-13") == ("2.75", "bnm_api", 4)


def test_entering_the_published_rate_writes_nothing(running_desk):
    running_desk.publish()
    running_desk.enter("2.75")
    assert running_desk.fixing("2026-10-13") == ("2.75", "bnm_api", 1)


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


@pytest.mark.parametrize(
    ("moment", "rate", "error", "cause"),
    [
        ("2026-10-14 16:15", "2.80", PublicationRefused, "final since 16:15"),
        ("2026-10-17 11:00", "2.80", PublicationRefused, "is closed"),
        ("2026-10-15 11:00", "2.80", PublicationRefused, "no rate for 2026-10-13 yet"),
        ("2026-10-14 11:00", "7.25", PublicationRefused, "add --confirm"),
        ("2026-10-14 11:00", "275", InputError, "not a possible MYOR rate"),
        ("2026-10-14 11:00", None, UsageError, "none to confirm"),
    ],
)
def test_an_entry_is_refused(running_desk, moment, rate, error, cause):
    before = running_desk.version_count()
    with pytest.raises(error, match=cause):
        running_desk.at(moment).enter(rate)
    assert running_desk.version_count() == before


def proposed(desk):
    with desk.open() as store:
        return propose_rate(store, MYOR, Decimal("2.80"), "by phone")


def approve(desk, proposal, authority=APPROVED, fingerprint=None):
    with desk.open() as store:
        apply(store, proposal, authority, approved_fingerprint=fingerprint or proposal.fingerprint)


def test_both_people_are_recorded(running_desk):
    approve(running_desk, proposed(running_desk))
    assert running_desk.sql(
        "SELECT actor, approver, channel, run_id, reason FROM published.publications WHERE actor <> 'operator'"
    ) == [("asha", "ben", "airflow", "myor_republish/run", "by phone")]


def test_the_approver_must_be_another_person_unless_the_rule_is_off(running_desk):
    with pytest.raises(PublicationRefused, match="both asked for and approved"):
        approve(running_desk, proposed(running_desk), replace(APPROVED, approver="asha"))
    running_desk.set(two_person_rule=False)
    with pytest.raises(PublicationRefused, match="Nobody approved"):
        approve(running_desk, proposed(running_desk), replace(APPROVED, approver=None))
    approve(running_desk, proposed(running_desk), replace(APPROVED, approver="asha"))
    assert running_desk.fixing("2026-10-13") == ("2.80", "manual", 1)


def test_an_approval_after_finality_does_not_apply(running_desk):
    proposal = proposed(running_desk)
    with pytest.raises(PublicationRefused, match="became final"):
        approve(running_desk.at("2026-10-14 16:15"), proposal)
    assert running_desk.fixing("2026-10-13") is None


def test_a_preview_of_data_that_has_since_changed_does_not_apply(running_desk):
    previewed = proposed(running_desk)
    running_desk.publish()
    with pytest.raises(PublicationRefused, match="changed since the preview"):
        approve(running_desk, proposed(running_desk), fingerprint=previewed.fingerprint)
    with pytest.raises(PublicationRefused, match="changed since the preview"):
        approve(running_desk, previewed, OPERATOR)
    assert running_desk.fixing("2026-10-13") == ("2.75", "bnm_api", 1)


def test_a_publication_elsewhere_does_not_spoil_a_preview(running_desk):
    def preview():
        with running_desk.open() as store:
            return propose_calendar_change(store, day("2026-12-01"), True, "gazetted")

    previewed = preview()
    running_desk.publish()
    approve(running_desk, preview(), fingerprint=previewed.fingerprint)
    assert running_desk.sql("SELECT actor, approver FROM ledger.calendar_entries") == [("asha", "ben")]
