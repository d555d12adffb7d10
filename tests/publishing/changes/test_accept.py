import pytest

from tests.support.cli import myor
from tests.support.data import day

ACCEPT = ("accept", "--benchmark", "myor", "--reason", "too small to restate", "--reference-date")
RECONCILE = ("reconcile", "--benchmark", "MYOR", "--from", "2026-10-15", "--format", "csv")


@pytest.fixture
def differing(desk):
    """We published 2.70% for 2026-10-09, which BNM corrected once the day was final."""
    row = desk.bnm.withhold("2026-10-09")
    desk.bnm.set_rate("2026-10-09", "2.70")
    desk.at("2026-10-12 10:00").publish()
    desk.bnm.rows["MYOR"][day("2026-10-09")] = row
    desk.at("2026-10-15 10:00").publish()
    return desk


def test_an_accepted_discrepancy_warns_no_more_and_hides_no_other_difference(differing):
    assert myor(*RECONCILE).status == 1
    assert ["`myor accept" in each for each in differing.warnings()] == [True]
    versions = differing.version_count()

    assert "all 172 figures match" in myor(*ACCEPT, "2026-10-09").stderr
    assert (differing.warnings(), differing.attempt().warnings, differing.version_count()) == (
        [],
        [],
        versions,
    )
    assert "already accepted" in myor(*ACCEPT, "2026-10-09").stdout
    ((detail,),) = differing.sql("SELECT detail FROM ledger.events WHERE kind = 'accepted'")
    assert (detail["reason"], bool(detail["actor"])) == ("too small to restate", True)

    differing.bnm.rows["MYOR"][day("2026-10-14")]["average_3m"] = "2.75947"
    differing.tamper("term_rates", "UPDATE ledger.term_rates SET rate = 9 WHERE tenor = '6M'")
    assert [line.split(",")[2] for line in myor(*RECONCILE).stdout.splitlines()[1:]] == ["3M", "6M"]


def test_another_rate_from_bnm_is_another_discrepancy(differing):
    myor(*ACCEPT, "2026-10-09")
    differing.bnm.set_rate("2026-10-09", "2.80")
    differing.publish()
    assert ["2.80% for MYOR of 2026-10-09" in each for each in differing.warnings()] == [True]


@pytest.mark.parametrize(
    ("when", "cause"),
    [("2026-10-13", "not final"), ("2026-10-09", "no discrepancy"), ("2026-10-10", "No MYOR rate")],
)
def test_only_a_discrepancy_can_be_accepted(running_desk, when, cause):
    running_desk.publish()
    done = myor(*ACCEPT, when)
    assert (done.status, cause in done.stderr, running_desk.events()) == (1, True, [])
