"""The demo's drills in a real browser. Each is staged on the next business day, so they run in any order."""

import re
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from myor import KUALA_LUMPUR
from myor.demo.stand_in import Scenario, scenario_rows
from myor.services.loopback import wait_until
from myor.settings import Settings
from myor.store.embedded import EmbeddedServer
from tests.support.alerts import listening_for_alerts
from tests.support.data import rows
from tests.support.gazette import GAZETTE_2027
from tests.support.postgres import sql
from tests.support.runs import PATIENCE, remember

pytestmark = pytest.mark.slow


def business_day(demo, offset=0):
    """Counted from the demo's present day."""
    return KUALA_LUMPUR.add(Settings(_env_file=demo.home / "settings.env").clock().date(), offset)


def drill(demo, people, name):
    """Stages it, and returns the rate that its story says BNM gave by telephone, if it names one."""
    staged = demo.run("demo", "--drill", name)
    assert staged.status == 0, staged.stderr
    for each in people:
        each.open("Today")
    return "".join(re.findall(r"By telephone BNM gives ([\d.]+)%", staged.stdout))


def assert_as_bnm_has_it(demo, people):
    """Each rate since the demo's first day is BNM's, every figure follows from them, and no warning is left."""
    settings, today = demo.airflow.settings, business_day(demo)
    truth = scenario_rows(
        "MYOR", Scenario.model_validate_json((demo.home / "script.json").read_text()), today
    )
    ours = sql(
        EmbeddedServer(demo.home).url(),
        "SELECT reference_date, publication_date::text, rate::text FROM published.fixings WHERE benchmark = 'MYOR'",
    )
    assert (
        sorted(ours)
        == [(day, row["publication_date"], row["reference_rate"]) for day, row in truth.items()][-len(ours) :]
    )
    newest = max((settings.exports / "MYOR" / str(today)).glob("v*"))
    assert rows(newest / "fixings.csv")[0]["rate"] == truth[max(truth)]["reference_rate"]
    assert demo.run("--demo", "verify").status == 0
    for each in people:
        expect(each.console.get_by_label("Warning")).to_have_count(0)
        assert "/plugin/myor" in each.page.url


def test_the_drill_of_disagreeing_sources(demo, people):
    asker, approver = people
    with listening_for_alerts() as alerts:
        remember(demo.home, **alerts.settings)
        rate = drill(demo, people, "disagree")
        misprint = Decimal(rate) + Decimal("0.09")
        expect(asker.warning).to_contain_text(
            re.compile(rf"is held.*API\s*{misprint}%.*portal\s*{rate}%", re.S)
        )
        asker.ask(f"Confirm {rate}%", "BNM confirmed it by telephone")
        expect(asker.request).to_contain_text("another person must approve it")
        wait_until(lambda: alerts.posted("approval_requested"), "the alert", PATIENCE)
        approver.answer(asker, f"{rate}% for {business_day(demo, -1)} (bnm_portal)")
        asker.expect_outcome("done", f"approver approved it.*version 1 at {rate}%")
    assert_as_bnm_has_it(demo, people)
    asker.open("Report")
    expect(asker.console.get_by_label("Rates from BNM that were set aside", exact=True)).to_contain_text(
        re.compile(r"\+9 bp.*admin, approved by approver", re.S)
    )


def test_the_drill_of_a_late_rate(demo, people):
    asker, approver = people
    rate = drill(demo, people, "late")
    expect(asker.warning).to_contain_text(re.compile("carried forward.*No rate", re.S))
    asker.ask("Enter the rate", "BNM's dealing room phoned", rate=rate)
    approver.answer(asker, "(carried_forward)")
    asker.expect_outcome("done", f"version 2 at {rate}%")
    assert_as_bnm_has_it(demo, people)


def test_the_drill_of_a_sudden_holiday(demo, people):
    asker, approver = people
    drill(demo, people, "holiday")
    assert "The last drill is not finished" in demo.run("demo", "--revise").stderr
    asker.ask(f"Declare a holiday on {business_day(demo, -1)}", "Announced by the Prime Minister's Office")
    approver.answer(asker, f"Withdrawn: {business_day(demo, -1)}")
    asker.expect_outcome("done", f"MYOR of {business_day(demo)} is out")
    assert_as_bnm_has_it(demo, people)


def test_the_drill_of_an_outage(demo, people):
    asker, approver = people
    rate = drill(demo, people, "outage")
    expect(asker.warning).to_contain_text(re.compile("is not published.*Unknown.*503", re.S))
    asker.ask("Enter the rate", "BNM's dealing room phoned", rate=rate)
    approver.answer(asker, f"{rate}% for {business_day(demo, -1)} (manual)")
    asker.expect_outcome("done", f"version 1 at {rate}%")
    assert_as_bnm_has_it(demo, people)


def test_a_check_tells_what_it_found_and_a_revision_still_plays_after_drills(demo, people):
    asker, _ = people
    drill(demo, people, "outage")
    asker.console.locator("#MYOR").get_by_role("button", name="Check BNM again").click()
    asker.expect_outcome("failed", "503")
    assert demo.run("demo", "--revise").status == 0
    asker.console.locator("#MYOR-i").get_by_role("button", name="Check BNM again").click()
    asker.expect_outcome("done", "MYOR-i of .* is out")
    assert_as_bnm_has_it(demo, people)


def test_a_years_holidays_are_uploaded_rejected_and_then_approved(demo, people, tmp_path):
    asker, approver = people
    (tmp_path / "gazette.csv").write_text(GAZETTE_2027)
    for choice, state, declared in [("Reject", "rejected", 0), ("Approve", "done", 15)]:
        asker.open("Calendar")
        form = asker.console.get_by_role("form", name="Import a year")
        form.get_by_label("list").first.set_input_files(tmp_path / "gazette.csv")
        form.get_by_label("Reason").fill("Federal gazette")
        form.get_by_role("button").last.click()
        approver.answer(asker, "Tue 2027-06-08", choice)
        asker.expect_outcome(state, "approver")
        count = "SELECT count(*) FROM ledger.calendar_entries WHERE closed AND day >= '2027-01-01'"
        assert sql(EmbeddedServer(demo.home).url(), count) == [(declared,)]
