"""BNM's sources slow, stale or partial. The real MYOR was 3.00 for Tuesday 2025-07-08 and 2.78 for Wednesday."""

import json

import pytest

from myor import KUALA_LUMPUR
from myor.errors import NotPublishedYet, PublicationRefused, SourceError
from tests.support.cli import myor
from tests.support.data import day, shared

WEDNESDAY = "2025-07-09"
CONFIRM = ("republish", "--benchmark", "MYOR", "--confirm", "--reason", "checked")


def before(last):
    return lambda benchmark, when: when < day(last)


def test_a_day_gone_by_is_not_carried_forward_on_one_trailing_source(july):
    july.bnm.fail("503", ["bnm_portal"])
    july.bnm.views["bnm_api"] = before(WEDNESDAY)
    with pytest.raises(
        SourceError, match=r"API has no rate for 2025-07-09.*portal is unreachable.*myor restate"
    ):
        july.at("2025-07-11 09:00").publish()
    assert july.fixing(WEDNESDAY) is None
    july.bnm.fail(None)
    july.attempt()
    assert july.fixing(WEDNESDAY) == ("2.78", "bnm_portal", 1)


@pytest.mark.parametrize(("moment", "carried"), [("16:14", True), ("16:15", False)])
def test_today_takes_both_sources_once_it_would_be_final_at_once(july, moment, carried):
    july.bnm.withhold(WEDNESDAY)
    july.bnm.fail("503", ["bnm_portal"])
    july.at(f"2025-07-10 {moment}").attempt()
    reasons = july.sql("SELECT reason FROM published.publications WHERE publication_date = '2025-07-10'")
    assert [reason.endswith("(BNM's portal did not answer)") for (reason,) in reasons] == [True] * carried


@pytest.mark.parametrize("last_shown", ["2025-01-01", "2025-07-08"])
def test_a_table_that_has_lost_its_rows_is_an_outage(july, last_shown):
    july.bnm.fail("503", ["bnm_api"])
    july.bnm.views["bnm_portal"] = before(last_shown)
    with pytest.raises(SourceError, match="portal is out of date: it lacks the rate for 2025-07-08"):
        july.at("2025-07-10 10:10").publish()
    assert july.fixing(WEDNESDAY) is None


def test_every_carried_day_is_listed_however_old(july):
    july.bnm.views = dict.fromkeys(["bnm_api", "bnm_portal"], lambda benchmark, when: str(when) != WEDNESDAY)
    july.at("2025-07-10 10:10").publish()
    july.at("2025-10-01 10:10").publish()
    assert july.warnings() == []
    july.bnm.views.clear()
    july.at("2025-10-02 10:10").publish()
    assert ["2.78% for MYOR of 2025-07-09" in each for each in july.warnings()] == [True]


def test_a_rate_taken_from_one_source_is_checked_with_the_other_however_late(july):
    july.bnm.fail("503", ["bnm_api"])
    july.bnm.portal_rates[WEDNESDAY] = "2.87"
    july.at("2025-10-01 10:10").publish()
    july.bnm.fail(None)
    july.publish()
    assert ["2.78% for MYOR of 2025-07-09" in each for each in july.warnings()] == [True]


@pytest.mark.parametrize("naming_it", [(), ("--rate", "4.78")])
@pytest.mark.parametrize("looked_again", [False, True])
def test_confirming_a_rate_that_bnm_has_since_corrected_is_refused(july, naming_it, looked_again):
    july.bnm.set_rate(WEDNESDAY, "4.78")
    assert "is held" in str(july.attempt().stop)
    july.bnm.set_rate(WEDNESDAY, "2.78")
    if looked_again:
        july.publish()
    done = myor(*CONFIRM, *naming_it)
    assert (bool(done.status), "2.78%" in done.stderr) == (True, True)
    assert july.sql("SELECT rate FROM ledger.fixings WHERE rate = 4.78") == []


def test_a_hold_is_not_confirmed_unseen(july):
    july.bnm.set_rate(WEDNESDAY, "4.78")
    july.attempt()
    july.bnm.fail("503")
    with pytest.raises(SourceError, match=r"4\.78% cannot be checked again"):
        july.enter(None, confirm=True)


@pytest.mark.parametrize(("api", "portal"), [("2.87", "2.78"), ("2.78", "2.87")])
def test_a_hold_ends_when_the_wrong_source_is_mended_though_the_portal_is_slow(
    july, monkeypatch, api, portal
):
    july.bnm.set_rate(WEDNESDAY, api)
    july.bnm.portal_rates[WEDNESDAY] = portal
    assert "is held" in str(july.attempt().stop)
    july.bnm.set_rate(WEDNESDAY, "2.78")
    july.bnm.portal_rates.clear()
    monkeypatch.setattr("myor.sources.bnm.fetch._CROSS_CHECK_SECONDS", 0.05)
    july.bnm.delays["bnm_portal"] = 0.3
    july.publish()
    assert (july.fixing(WEDNESDAY)[0], july.warnings()) == ("2.78", [])


def test_siding_with_the_calendar_changes_no_figure(july):
    rows = {name: july.bnm.withhold(WEDNESDAY, name) for name in ("MYOR", "MYOR-i")}
    july.at("2025-07-10 10:10").publish()
    for name, row in rows.items():
        july.bnm.rows[name][day(WEDNESDAY)] = row | {"publication_date": "2025-07-11"}
        july.bnm.withhold("2025-07-10", name)
    assert "`myor calendar open 2025-07-10" in str(july.at("2025-07-11 10:00").attempt().stop)
    versions = july.version_count()
    assert myor("calendar", "open", "2025-07-10", "--reason", "BNM was late").status == 0
    assert (july.version_count(), july.fixing(WEDNESDAY)) == (versions, ("3.00", "carried_forward", 1))
    assert ["2.78% for MYOR of 2025-07-09" in each for each in july.warnings()] == [True]


def test_bnms_rate_for_the_other_benchmark_shows_that_the_day_was_open(july):
    july.bnm.set_rate(WEDNESDAY, "2.78", publication_date="2025-07-11")
    july.bnm.withhold("2025-07-10")
    with pytest.raises(NotPublishedYet):
        july.at("2025-07-11 10:00").publish()
    assert july.fixing(WEDNESDAY) == ("2.78", "bnm_api", 1)


def test_a_conflict_found_by_one_benchmark_stops_both_until_it_is_gone(desk):
    desk.bnm.start_history("2025-06-16")
    for name in ("MYOR", "MYOR-i"):
        desk.at("2025-06-26 12:00").publish(name)
    desk.bnm.set_rate("2025-06-27", "3.00")
    for name, hour in [("MYOR", 10), ("MYOR-i", 12)]:
        with pytest.raises(PublicationRefused, match="myor calendar open 2025-06-27"):
            desk.at(f"2025-06-30 {hour}:00").publish(name)
    with pytest.raises(PublicationRefused, match="has stopped"):
        desk.enter("3.00", "MYOR-i")
    desk.bnm.withhold("2025-06-27")
    assert desk.publish("MYOR-i") == [("2025-06-30", 1, "original")]
    assert not [each for each in desk.warnings() if "has stopped" in each]


def test_a_warning_about_an_old_rate_goes_when_the_source_mends_it(july):
    july.bnm.portal_rates["2025-07-04"] = "3.10"
    july.publish()
    july.bnm.fail("503", ["bnm_portal"])
    july.at("2025-10-01 10:00").publish()
    assert ["portal last gave 3.10% for MYOR of 2025-07-04" in each for each in july.warnings()] == [True]
    july.bnm.fail(None)
    july.bnm.portal_rates.clear()
    july.publish()
    assert july.warnings() == []


def test_the_latest_rate_is_asked_for_when_the_months_fail(july):
    july.bnm.faults = {"/month/": "503", "bnm_portal": "503"}
    july.publish()
    assert july.fixing(WEDNESDAY) == ("2.78", "bnm_api", 1)


@pytest.mark.parametrize(("month", "loads"), [("/month/5/year/2023", True), ("/month/2/year/2022", False)])
def test_a_first_load_with_a_failed_month_takes_it_from_the_portal_or_loads_nothing(desk, month, loads):
    for when in KUALA_LUMPUR.business_days(day("2022-02-16"), day("2022-03-24")):
        desk.bnm.set_rate(when, "1.75", "MYOR-i")  # made up, in place of the API's rates before the launch
    stop = first_load_of_myor_i(desk, month)
    bases = desk.sql("SELECT DISTINCT base_date::text FROM published.indexes WHERE methodology = 'bpam'")
    assert (bases, "2022-02-16 is in doubt" in str(stop)) == ([("2022-02-16",)] * loads, not loads)


def test_a_first_load_through_a_failed_month_gives_bpams_level(desk):
    for reply in shared("data/bnm/api-replies").glob("*2022-0[23]*"):
        for row in json.loads(reply.read_text())["data"]:
            desk.bnm.set_rate(row["reference_date"], row["reference_rate"], "MYOR-i")
    first_load_of_myor_i(desk, "/month/5/year/2023")
    assert str(desk.status("MYOR-i").latest.plain_index("bpam")["value"]) == "110.26699444"


def first_load_of_myor_i(desk, failing):
    desk.bnm.faults[failing] = "503"
    desk.bnm.views["bnm_portal"] = lambda benchmark, when: when >= day("2022-03-25")
    return desk.at("2025-08-29 12:00").attempt("MYOR-i").stop


def test_a_first_load_does_not_start_from_the_few_rows_that_one_source_gives(desk):
    desk.bnm.faults["/month/"] = "404"
    desk.bnm.views["bnm_portal"] = lambda benchmark, when: when >= day("2026-10-08")
    done = myor("publish", "--benchmark", "MYOR")
    assert (done.status, desk.version_count()) == (1, 0)
    assert "HTTP 404" in done.stderr


def test_a_first_load_gives_the_portal_its_time_and_shows_progress(desk):
    desk.bnm.faults["/month/"] = "404"
    desk.bnm.delays["bnm_portal"] = 2.5
    done = myor("publish", "--benchmark", "MYOR", MYOR_HTTP_TIMEOUT_SECONDS=2)
    assert (done.status, "Asking BNM's portal for MYOR since 2021-09-24" in done.stderr) == (0, True)
    assert desk.version_count() == len(KUALA_LUMPUR.business_days(day("2021-09-24"), day("2026-10-14")))


def test_a_disputed_day_holds_up_the_whole_first_load_until_an_operator_chooses(desk):
    desk.bnm.start_history("2026-09-01")
    desk.bnm.portal_rates["2026-09-08"] = "2.57"
    assert "myor restate --benchmark MYOR --reference-date 2026-09-08" in str(desk.attempt().stop)
    assert desk.version_count() == 0
    rate = desk.bnm.rows["MYOR"][day("2026-09-08")]["reference_rate"]
    done = myor(
        "restate",
        "--benchmark",
        "MYOR",
        "--reference-date",
        "2026-09-08",
        "--rate",
        rate,
        "--reason",
        "x",
        "--yes",
    )
    assert (done.status, desk.status().state, desk.warnings()) == (0, "published", [])
