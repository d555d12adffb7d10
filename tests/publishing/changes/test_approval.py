from dataclasses import replace
from decimal import Decimal

import pytest

from myor import get_benchmark
from myor.errors import PublicationRefused
from myor.publishing.changes.calendar import propose_days
from myor.publishing.changes.preview import preview, shows_the_same
from myor.publishing.changes.proposal import apply
from myor.publishing.changes.rate import propose_rate
from myor.store.ledger import Authority
from tests.support.data import day
from tests.support.desk import OPERATOR

MYOR = get_benchmark("MYOR")
APPROVED = Authority("asha", "airflow", "myor_republish/run", approver="ben")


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
            return propose_days(store, [day("2026-12-01")], [], "gazetted")

    previewed = preview()
    running_desk.publish()
    approve(running_desk, preview(), fingerprint=previewed.fingerprint)
    assert running_desk.sql("SELECT actor, approver FROM ledger.calendar_entries") == [("asha", "ben")]


def test_another_releases_preview_stands_only_with_the_same_figures_and_no_new_warning(running_desk):
    running_desk.bnm.portal_rates["2026-10-13"] = "2.80"
    running_desk.attempt()
    proposal = proposed(running_desk)
    # Release 0.1.0 showed a blank volume, and did not say what a change is worth.
    text = preview(replace(proposal, consequences=[])).replace("| origin", "| volume | | |\n| origin")
    assert shows_the_same(proposal, proposal.title, text)
    assert not shows_the_same(proposal, proposal.title, text.replace("2.80", "2.81"))
    assert not shows_the_same(replace(proposal, warnings=["It overrules BNM."]), proposal.title, text)
    running_desk.enter("2.75", confirm=True)
    assert not shows_the_same(replace(proposed(running_desk), warnings=[]), proposal.title, text)
