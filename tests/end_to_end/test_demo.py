"""`myor demo` as a newcomer meets it, in a real browser. The tests are one story, in order."""

import re
import socket
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest
import requests
from playwright.sync_api import expect

from myor.console.app import create_app
from myor.services.airflow import USUAL_PORT, LocalAirflow
from myor.services.airflow_api import wait_until
from myor.settings import Settings
from tests.support.alerts import listening_for_alerts
from tests.support.browser import chromium, log_in
from tests.support.cli import myor
from tests.support.data import rows
from tests.support.postgres import sql
from tests.support.runs import PATIENCE, await_approver, remember

pytestmark = pytest.mark.xdist_group("demo")

INDEXES = {"MYOR": "114.546520869692283235", "MYOR-i": "113.545127470834614584"}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    home = tmp_path_factory.mktemp("a newcomer's home")

    def run(*arguments):
        # The live database's address is set, and the demo must not touch it.
        return myor(*arguments, MYOR_HOME=home, MYOR_DATABASE_URL="postgresql://127.0.0.1:1/live")

    try:
        with socket.socket() as squatter:
            with suppress(OSError):  # already taken will do as well
                squatter.bind(("127.0.0.1", USUAL_PORT))
                squatter.listen()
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
    paths = [route.path.format(**samples) for route in create_app().routes]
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


def test_an_operator_reads_calculates_and_republishes_with_a_second_persons_approval(demo):
    with chromium() as browser, listening_for_alerts() as alerts:
        remember(demo.home, two_person_rule=True, **alerts.settings)
        page, complaints = log_in(browser, demo.airflow, "admin", color_scheme="dark"), []
        page.on("pageerror", lambda error: complaints.append(error))
        page.on(
            "console",
            lambda message: "Content Security Policy" in message.text and complaints.append(message),
        )
        page.get_by_test_id("nav-sidebar").get_by_role("link", name="MYOR").click()
        console = page.frame_locator("iframe")
        expect(console.locator("#MYOR")).to_contain_text(
            re.compile(r"published.*2\.75%.*114\.54652087", re.S)
        )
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

        console.get_by_role("link", name="Today").click()
        console.get_by_role("link", name="Republish MYOR-i").click()
        page.get_by_role("button", name="Trigger").first.click()
        page.locator("[name=element_rate]").fill("2.80")
        page.locator("[name=element_reason]").fill("BNM's dealing room phoned")
        page.get_by_role("dialog").get_by_role("button", name="Trigger").last.click()
        page.wait_for_url("**/runs/*")
        approval = f"{page.url}/tasks/approve/required_actions"
        run = page.url.removeprefix(demo.airflow.url).replace("/runs/", "/dagRuns/")
        page.goto(f"{demo.airflow.url}/myor/")

        await_approver(demo.airflow, run)
        second = log_in(browser, demo.airflow, "approver")
        second.goto(approval)
        expect(second.get_by_text("2.80% for 2026-10-14 (manual)")).to_be_visible()
        second.get_by_role("button", name="Approve", exact=True).click()

        # With no reload: the page refreshes itself.
        expect(page.locator("#MYOR-i")).to_contain_text(re.compile(r"revised.*version 2.*2\.80%", re.S))
        page.get_by_role("link", name="2026-10-15, version 2").click()
        expect(page.locator("main")).to_contain_text("admin, approved by approver")
        assert complaints == []
        wait_until(lambda: alerts.posted("republished") and alerts.mails, "the alert", PATIENCE)
        assert alerts.mails[0]["Subject"] == "[REHEARSAL] MYOR-i 2026-10-15: republished"


def test_a_revision_can_be_played(demo):
    assert "MYOR  2026-10-15  version 2" in demo.run("demo", "--revise").stdout
    assert rows(demo.home / "exports/MYOR/2026-10-15/v2/fixings.csv")[0]["rate"] == "2.76"


def test_down_leaves_no_process_even_if_the_scheduler_has_died(demo):
    running = processes_of(demo)
    psutil.Process(demo.airflow.supervisor.programs()["scheduler"].pid).kill()
    assert demo.run("down").status == 0
    assert [each for each in running if each.is_running() and each.status() != psutil.STATUS_ZOMBIE] == []
    assert demo.run("down").stderr == "Nothing was running.\n"
