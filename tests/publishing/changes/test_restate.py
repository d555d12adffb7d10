from decimal import Decimal

import pytest

from myor import KUALA_LUMPUR, InputError
from tests.support.cli import myor
from tests.support.data import day
from tests.support.desk import from_scratch, rates_served

RESTATE = ("restate", "--benchmark", "myor", "--reference-date", "2026-10-07", "--rate", "2.9")


def test_nothing_changes_until_the_preview_is_accepted_with_a_reason(running_desk):
    before = running_desk.version_count()
    dry = myor(*RESTATE, "--dry-run")
    assert dry.status == 0
    assert "2.75% for 2026-10-07 (bnm_api) | 2.90% for 2026-10-07 (manual)" in dry.stdout
    assert myor(*RESTATE, "--yes").status == myor(*RESTATE, "--reason", "notice").status == 2
    assert running_desk.version_count() == before

    assert myor(*RESTATE, "--reason", "notice", "--yes").status == 0
    assert running_desk.sql(
        "SELECT publication_date::text, kind, reason FROM published.publications WHERE version = 2 ORDER BY 1"
    ) == [(f"2026-10-{each}", "restatement", "notice") for each in ("08", "09", "12", "13")]
    rates = rates_served(running_desk.bnm, "2026-10-12") | {day("2026-10-07"): Decimal("2.9")}
    assert running_desk.figures() == from_scratch(rates)
    assert running_desk.faults() == []
    running_desk.publish()
    assert running_desk.events() == ["overruled", "overruled", "republished", "late_discrepancy"]


def test_a_late_discrepancy_is_mended_with_bnms_present_rate(running_desk):
    running_desk.bnm.set_rate("2026-10-09", "2.70")
    running_desk.publish()
    assert running_desk.events() == ["late_discrepancy"]
    running_desk.restate("2026-10-09")
    assert running_desk.fixing("2026-10-09") == ("2.70", "bnm_api", 2)
    assert [each for each in running_desk.status().notices if each.urgent] == []


def test_a_carried_rate_follows_the_rate_that_it_was_carried_from(running_desk):
    running_desk.bnm.withhold("2026-10-13")
    running_desk.at("2026-10-14 10:10").publish()
    running_desk.restate("2026-10-12", "2.60")
    assert running_desk.fixing("2026-10-13") == ("2.60", "carried_forward", 2)


def test_recalculating_what_is_right_writes_nothing(running_desk):
    assert running_desk.restate() == []


@pytest.mark.parametrize(
    ("when", "cause"),
    [("2026-10-10", "closed"), ("2026-08-28", "myor import"), ("2026-10-14", "to 2026-10-13")],
)
def test_a_day_with_no_rate_to_restate_is_refused(running_desk, when, cause):
    with pytest.raises(InputError, match=cause):
        running_desk.restate(when, "2.8")


def rates_file(path, rates):
    path.write_text("Date,Rate\n" + "".join(f"{when},{rate}\n" for when, rate in rates.items()))
    return path


def test_importing_earlier_history_gives_bpams_base_and_keeps_the_old_versions(desk, tmp_path):
    desk.at("2021-12-01 10:00").publish()
    old_versions = (
        "SELECT i FROM ledger.indexes i WHERE version = 1 AND publication_date > '2021-09-24' ORDER BY 1"
    )
    before = desk.sql(old_versions)
    made_up = dict.fromkeys(KUALA_LUMPUR.business_days(day("2020-12-01"), day("2021-09-23")), Decimal("1.75"))
    command = ("import", rates_file(tmp_path / "early.csv", made_up), "--benchmark", "MYOR")

    assert "Added: 199 days" in myor(*command, "--dry-run").stdout
    assert "so it is a restatement" in myor(*command, "--yes").stderr
    assert myor(*command, "--reason", "official base").status == 2
    assert desk.fixing("2021-01-04") is None
    assert myor(*command, "--reason", "official base", "--yes").status == 0

    assert desk.sql(
        """SELECT value_full::text, base_date::text FROM published.indexes
           WHERE (methodology, method) = ('bpam', 'plain') AND index_date IN ('2020-12-31', '2021-01-04')
           ORDER BY index_date"""
    ) == [("99.980825595091352343", "2021-01-04"), ("100.000000000000000000", "2021-01-04")]
    assert desk.sql(old_versions) == before
    desk.at("2021-12-02 10:00").publish()
    desk.export()
    assert desk.figures() == from_scratch(made_up | rates_served(desk.bnm, "2021-12-01"))
    assert desk.faults() == []
    assert "Nothing was changed" in myor(*command).stderr


def test_an_import_into_an_empty_store_needs_no_reason(desk, tmp_path):
    file = rates_file(tmp_path / "rates.csv", {"2026-10-12": "2.75", "2026-10-13": "2.76"})
    assert myor("import", file, "--benchmark", "MYOR").status == 0
    assert desk.fixing("2026-10-13") == ("2.76", "file", 1)
    file = rates_file(tmp_path / "rates.csv", {"2026-10-13": "2.75", "2026-10-14": "2.75"})
    assert myor("import", file, "--benchmark", "MYOR-i").status == 0
    assert sorted(path.name for path in (desk.exports / "MYOR-i").iterdir()) == ["2026-10-15", "latest"]
    assert desk.publish() == [("2026-10-15", 1, "original")]


@pytest.mark.parametrize(
    ("rates", "cause"),
    [
        ({"2026-08-28": "2.75", "2026-10-07": "2.80"}, "2026-10-07 (2.80 in the file, 2.75 published)"),
        ({"2026-08-26": "2.75"}, "2026-08-27, 2026-08-28"),
        ({"2026-10-13": "2.75", "2026-10-14": "2.75"}, "the latest that can have been published"),
        ({"2026-10-13": "2.75", "2026-08-31": "2.75"}, "calendar closes"),
    ],
)
def test_an_import_is_all_or_nothing(running_desk, tmp_path, rates, cause):
    before = running_desk.version_count()
    done = myor(
        "import", rates_file(tmp_path / "rates.csv", rates), "--benchmark", "MYOR", "--reason", "x", "--yes"
    )
    assert (done.status, running_desk.version_count()) == (1, before)
    assert cause in done.stderr


def test_an_import_overwrites_only_when_told_to(running_desk, tmp_path):
    file = rates_file(tmp_path / "rates.csv", {"2026-10-07": "2.80"})
    assert myor("import", file, "--benchmark", "MYOR", "--overwrite", "--reason", "x", "--yes").status == 0
    assert running_desk.fixing("2026-10-07") == ("2.80", "file", 2)
