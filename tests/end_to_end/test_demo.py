"""`myor demo` as a newcomer meets it, in a real browser. The tests are one story, in order."""

import re
from types import SimpleNamespace

import psutil
import pytest
import requests
from playwright.sync_api import expect

from myor.console.app import create_app
from myor.demo.stand_in import Scenario, scenario_rows
from myor.host.local import ReservedPorts
from myor.services.airflow import USUAL_PORT, LocalAirflow
from myor.services.loopback import wait_until
from myor.settings import Settings
from myor.store.embedded import EmbeddedServer
from tests.support.alerts import listening_for_alerts
from tests.support.browser import Operator, chromium
from tests.support.cli import myor_process
from tests.support.data import rows
from tests.support.gazette import GAZETTE_2027
from tests.support.postgres import sql
from tests.support.runs import PATIENCE, remember

pytestmark = pytest.mark.xdist_group("demo")

INDEXES = {"MYOR": "114.546520869692283235", "MYOR-i": "113.545127470834614584"}


@pytest.fixture(scope="module")
def demo(processes, tmp_path_factory):
    home = tmp_path_factory.mktemp("a newcomer's home")

    def run(*arguments):
        # The live database's address is set, and the demo must not touch it.
        return myor_process(*arguments, MYOR_HOME=home, MYOR_DATABASE_URL="postgresql://127.0.0.1:1/live")

    try:
        with ReservedPorts() as ports:
            ports.reserve(USUAL_PORT)  # if another program has it, that will do as well
            first = run("demo")
        assert first.status == 0, first.stderr
        yield SimpleNamespace(
            run=run, first=first, home=home / "demo", airflow=LocalAirflow(Settings(home=home / "demo"))
        )
    finally:
        run("down")


def processes_of(demo):
    supervisor = psutil.Process(demo.airflow.supervisor.programs()["supervisor"].pid)
    return {supervisor, *supervisor.children(recursive=True)}


def test_it_prints_the_publication_that_postgres_and_the_files_hold(demo):
    url = demo.run("--demo", "db", "url").stdout.strip()
    for name, index in INDEXES.items():
        assert f"{name}  2026-10-15  version 1" in demo.first.stdout
        assert index in demo.first.stdout
        assert index in [
            row["value_full"] for row in rows(demo.home / f"exports/{name}/2026-10-15/v1/indexes.csv")
        ]
        assert sql(url, "SELECT DISTINCT benchmark FROM published.indexes WHERE value_full = %s", index) == [
            (name,)
        ]
    assert sql(url, "SELECT DISTINCT origin FROM published.fixings") == [("bnm_api",)]
    assert demo.airflow.url in demo.first.stdout
    assert "is in use, so the UI takes port" in demo.first.stderr
    assert demo.run("--demo", "verify").status == demo.run("--demo", "status").status == 0


def test_every_task_is_green_and_a_second_demo_starts_nothing(demo):
    again, api = demo.run("demo"), demo.airflow.api()
    assert (again.stdout, "already running" in again.stderr) == (demo.first.stdout, True)
    runs = api.call("GET", "/dags/~/dagRuns")["dag_runs"]
    assert sorted(run["dag_id"] for run in runs) == ["myor_bonds_publish", "myor_i_publish", "myor_publish"]
    tasks = api.call("GET", "/dags/~/dagRuns/~/taskInstances")["task_instances"]
    assert ({task["state"] for task in tasks}, len(tasks)) == ({"success"}, 16)
    assert api.call("GET", "/importErrors")["total_entries"] == 0


def test_everything_listens_on_loopback(demo):
    ours = {process.pid for process in processes_of(demo)}
    listening = [
        each.laddr for each in psutil.net_connections() if each.status == "LISTEN" and each.pid in ours
    ]
    assert {address.ip for address in listening} == {"127.0.0.1"}


def test_a_visitor_with_no_login_gets_nothing_from_any_route(demo):
    samples = {"benchmark": "MYOR", "day": "2026-10-15", "version": 1, "name": "console.css", "sha256": "0"}
    routes = create_app().openapi()["paths"]
    paths = [path.format(**samples) for path, methods in routes.items() if "get" in methods]
    assert len(paths) >= 10
    for path in paths:
        for cookies in ({}, {"_token": "forged"}):
            reply = requests.get(f"{demo.airflow.url}/myor{path}", cookies=cookies, timeout=30)
            assert (reply.status_code in (401, 403), reply.text) == (
                True,
                "Log in to Airflow to see this page.",
            ), path
    for path in ("/docs", "/openapi.json"):
        assert requests.get(f"{demo.airflow.url}/myor{path}", timeout=30).status_code == 404


@pytest.fixture(scope="module")
def people(demo):
    """Two operators, each logged in with the console open inside Airflow."""
    with chromium() as browser:
        found = [
            Operator(browser, demo.airflow, "admin", color_scheme="dark"),
            Operator(browser, demo.airflow, "approver"),
        ]
        yield found
        assert [each.complaints for each in found] == [[], []]


def test_an_operator_reads_and_calculates(people):
    page, console = people[0].page, people[0].console
    expect(console.locator("#MYOR")).to_contain_text(re.compile(r"published.*2\.75%.*114\.54652087", re.S))
    expect(console.get_by_label("Services")).to_contain_text(re.compile(r"Services up.*scheduler", re.S))
    expect(console.locator(".rehearsal")).to_be_visible()
    expect(console.locator("html")).to_have_css("color-scheme", "dark")

    console.get_by_role("link", name="History").click()
    expect(console.locator("canvas")).to_have_count(3)
    console.get_by_role("link", name="Calculator").click()
    for label, value in {"Start": "2025-09-16", "End": "2026-03-16", "Notional (MYR)": "1000000"}.items():
        console.get_by_label(label, exact=True).fill(value)
    page.keyboard.press("Enter")
    expect(console.locator("#amount")).to_have_text("13,730.45")
    with page.expect_download() as download:
        console.get_by_role("link", name="Download the days").click()
    assert rows(download.value.path())[-1]["accrued"] == "13730.45"


@pytest.mark.leads_in
def test_a_revision_can_be_played(demo):
    assert "MYOR  2026-10-15  version 2" in demo.run("demo", "--revise").stdout
    assert rows(demo.home / "exports/MYOR/2026-10-15/v2/fixings.csv")[0]["rate"] == "2.76"


def drill(demo, people, name):
    """Stages it, and returns the rate that its story says BNM gave by telephone, if it names one."""
    staged = demo.run("demo", "--drill", name)
    assert staged.status == 0, staged.stderr
    for each in people:
        each.open("Today")
    return "".join(re.findall(r"By telephone BNM gives ([\d.]+)%", staged.stdout))


def assert_as_bnm_has_it(demo, people):
    """Each rate since the demo's first day is BNM's, every figure follows from them, and no warning is left."""
    settings = demo.airflow.settings
    today = Settings(_env_file=demo.home / "settings.env").clock().date()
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


@pytest.mark.leads_in
def test_the_drill_of_disagreeing_sources(demo, people):
    asker, approver = people
    with listening_for_alerts() as alerts:
        remember(demo.home, **alerts.settings)
        rate = drill(demo, people, "disagree")
        expect(asker.warning).to_contain_text(re.compile(rf"is held.*API\s*2\.86%.*portal\s*{rate}%", re.S))
        asker.ask(f"Confirm {rate}%", "BNM confirmed it by telephone")
        expect(asker.request).to_contain_text("another person must approve it")
        wait_until(lambda: alerts.posted("approval_requested"), "the alert", PATIENCE)
        approver.answer(asker, f"{rate}% for 2026-10-15 (bnm_portal)")
        asker.expect_outcome("done", f"approver approved it.*version 1 at {rate}%")
    assert_as_bnm_has_it(demo, people)
    asker.open("Report")
    expect(asker.console.get_by_label("Rates from BNM that were set aside", exact=True)).to_contain_text(
        re.compile(r"\+9 bp.*admin, approved by approver", re.S)
    )


@pytest.mark.leads_in
def test_the_drill_of_a_late_rate(demo, people):
    asker, approver = people
    rate = drill(demo, people, "late")
    expect(asker.warning).to_contain_text(re.compile("carried forward.*No rate", re.S))
    asker.ask("Enter the rate", "BNM's dealing room phoned", rate=rate)
    approver.answer(asker, "(carried_forward)")
    asker.expect_outcome("done", f"version 2 at {rate}%")
    assert_as_bnm_has_it(demo, people)


@pytest.mark.slow
def test_the_drill_of_a_sudden_holiday(demo, people):
    asker, approver = people
    drill(demo, people, "holiday")
    assert "The last drill is not finished" in demo.run("demo", "--revise").stderr
    asker.ask("Close 2026-10-20", "Announced by the Prime Minister's Office")
    approver.answer(asker, "Withdrawn: 2026-10-20")
    asker.expect_outcome("done", "MYOR of 2026-10-21 is out")
    assert_as_bnm_has_it(demo, people)


@pytest.mark.slow
def test_the_drill_of_an_outage(demo, people):
    asker, approver = people
    rate = drill(demo, people, "outage")
    expect(asker.warning).to_contain_text(re.compile("is not published.*Unknown.*503", re.S))
    asker.ask("Enter the rate", "BNM's dealing room phoned", rate=rate)
    approver.answer(asker, f"{rate}% for 2026-10-21 (manual)")
    asker.expect_outcome("done", f"version 1 at {rate}%")
    assert_as_bnm_has_it(demo, people)


@pytest.mark.slow
def test_a_check_tells_what_it_found_and_a_revision_still_plays_after_drills(demo, people):
    asker, _ = people
    drill(demo, people, "outage")
    asker.console.locator("#MYOR").get_by_role("button", name="Check BNM again").click()
    asker.expect_outcome("failed", "503")
    assert demo.run("demo", "--revise").status == 0
    asker.console.locator("#MYOR-i").get_by_role("button", name="Check BNM again").click()
    asker.expect_outcome("done", "MYOR-i of .* is out")
    assert_as_bnm_has_it(demo, people)


@pytest.mark.slow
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


def test_down_leaves_no_process_even_if_the_scheduler_has_died(demo):
    running = processes_of(demo)
    psutil.Process(demo.airflow.supervisor.programs()["scheduler"].pid).kill()
    assert demo.run("down").status == 0
    assert [each for each in running if each.is_running() and each.status() != psutil.STATUS_ZOMBIE] == []
    assert demo.run("down").stderr == "Nothing was running.\n"
