import pytest

from tests.support.bnm import SOURCES
from tests.support.cli import myor
from tests.support.data import day, history_file, shared

RECONCILE = ("reconcile", "--benchmark", "MYOR")


def test_bnms_own_averages_match_over_the_whole_history(desk):
    assert myor("publish").status == 0
    done = myor("reconcile")
    assert (done.status, done.stdout) == (0, "")
    assert "MYOR: 172 of 172 figures match" in done.stderr
    assert "MYOR-i: 69 of 69 figures match" in done.stderr
    assert str(desk.status().reconciliation) == "all 3 figures match"


def test_a_mismatch_is_listed_recorded_and_alerted_once_but_holds_nothing_back(desk):
    desk.bnm.rows["MYOR"][day("2026-10-14")]["average_3m"] = "2.75947"
    desk.publish()
    for _ in range(2):
        done = myor("reconcile", "--benchmark", "MYOR", "--from", "2026-10-15", "--format", "csv")
        assert done.status == 1
        assert done.stdout.splitlines()[1:] == ["MYOR,2026-10-15,3M,2.75946,2.75947,-0.00001,BNM's API"]
    assert desk.events() == ["reconciliation_mismatch"]
    assert (desk.status().state, str(desk.status().reconciliation)) == ("published", "1 of 3 figures differ")


def test_an_unreachable_bnm_is_not_a_match(running_desk):
    running_desk.bnm.fail("503")
    done = myor("reconcile", "--benchmark", "MYOR")
    assert (done.status, "nothing was reconciled" in done.stderr) == (1, True)
    assert running_desk.status().reconciliation is None


def test_a_publishers_file_is_compared_with_the_store(desk, tmp_path):
    desk.publish()
    file = tmp_path / "bpam.csv"
    file.write_text("Date,Index,1W,12M\n2026-10-15,114.54652087,2.75053283,2.78853491\n2030-01-02,1,2,3\n")
    done = myor("reconcile", file, "--benchmark", "MYOR", "--format", "csv")
    assert done.status == 1
    assert done.stdout.splitlines()[1:] == ["MYOR,2026-10-15,12M,2.78853490,2.78853491,-0.00000001,bpam.csv"]
    assert "bpam methodology" in done.stderr
    assert "3 of the file's figures have none of ours" in done.stderr


def test_a_publishers_file_is_compared_with_a_rates_file_and_no_database():
    official = shared("data/bnm/myor-i-2022-05-official.csv")
    done = myor("reconcile", official, "--benchmark", "MYOR-i", "--rates", history_file("MYOR-i"))
    assert (done.status, "36 of 36 figures match" in done.stderr) == (0, True)


@pytest.fixture(params=[SOURCES, SOURCES[::-1]], ids=["portal has the index", "api has the index"])
def mismatch(running_desk, monkeypatch, request):
    """Only one source has BNM's index, which differs from ours. Returns the desk and that source."""
    desk, (bare, full) = running_desk, request.param
    visible_rows = desk.bnm.visible_rows

    def rows(benchmark, source):
        blank = {"index": None} if source == bare else {}
        return {when: row | blank for when, row in visible_rows(benchmark, source).items()}

    monkeypatch.setattr(desk.bnm, "visible_rows", rows)
    desk.bnm.rows["MYOR"][day("2026-10-13")]["index"] = "1.5"
    desk.publish()
    assert myor(*RECONCILE).status == 1
    return desk, full


def test_reconciliation_waits_for_a_slow_source(mismatch, monkeypatch):
    desk, source = mismatch
    monkeypatch.setattr("myor.sources.bnm.fetch._CROSS_CHECK_SECONDS", 0.01)
    desk.bnm.delays[source] = 0.1
    done = myor(*RECONCILE)
    assert (done.status, "0 of 1 figures match" in done.stderr, len(desk.warnings())) == (1, True, 1)


def test_only_a_match_clears_a_mismatch(mismatch):
    desk, source = mismatch

    def assert_it_stands():
        done = myor(*RECONCILE)
        assert (done.status, "could not be compared" in done.stderr) == (1, True)
        assert ["index on 2026-10-14 is 1.5" in each for each in desk.warnings()] == [True]

    desk.bnm.fail("503", [source])
    assert_it_stands()
    desk.bnm.fail(None)
    desk.at("2026-10-15 10:00").publish()  # BNM gives no figures for this day
    assert_it_stands()
    row = desk.bnm.rows["MYOR"][day("2026-10-14")]
    row["average_1m"] = str(desk.status().latest.terms("bnm")["1M"])
    assert_it_stands()
    row["index"] = str(desk.status().latest.plain_index("bnm")["value"])
    assert (myor(*RECONCILE).status, desk.warnings()) == (0, [])


def test_no_figures_pass_only_if_both_sources_answered(running_desk):
    assert "no figures to compare" in myor(*RECONCILE).stderr
    running_desk.bnm.fail("503", ["bnm_portal"])
    assert myor(*RECONCILE).status == 1
