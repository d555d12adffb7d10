"""`myor demo` as a newcomer meets it, in a real browser. No test changes what it has published."""

import re
from urllib.parse import quote

import psutil
import requests
from playwright.sync_api import expect

from myor.console.app import create_app
from tests.support.data import rows
from tests.support.demo import processes_of
from tests.support.postgres import sql
from tests.support.runs import finish

INDEXES = {"MYOR": "114.546520869692283235", "MYOR-i": "113.545127470834614584"}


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
    publishing = sorted(run["dag_id"] for run in runs if run["dag_id"] != "myor_deliver")
    assert publishing == [
        "myor_bonds_publish",
        "myor_i_publish",
        "myor_publish",
    ]
    for run in runs:
        finish(api, f"/dags/{run['dag_id']}/dagRuns/{quote(run['dag_run_id'], safe='')}")
    tasks = api.call("GET", "/dags/~/dagRuns/~/taskInstances")["task_instances"]
    assert ({task["state"] for task in tasks}, len(tasks)) == ({"success"}, 16 + 2 * (len(runs) - 3))
    assert "Delivered to lending: " in demo.first.stderr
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


def test_an_operator_reads_and_calculates(log_in):
    operator = log_in("admin", color_scheme="dark")
    page, console = operator.page, operator.console
    expect(console.locator("#MYOR")).to_contain_text(re.compile(r"published.*2\.75%.*114\.54652087", re.S))
    expect(console.get_by_label("Services")).to_contain_text(re.compile(r"Services up.*scheduler", re.S))
    expect(console.locator(".rehearsal")).to_be_visible()
    expect(console.locator("html")).to_have_css("color-scheme", "dark")

    console.get_by_role("link", name="History").click()
    expect(console.locator("canvas")).to_have_count(3)
    console.get_by_role("link", name="Calculator").click()
    for label, value in {"Start": "2025-09-16", "End": "2026-03-16", "Notional (MYR)": "2000000"}.items():
        console.get_by_label(label, exact=True).fill(value)
    page.keyboard.press("Enter")
    expect(console.locator("#amount")).to_have_text("27,308.20")
    with page.expect_download() as download:
        console.get_by_role("link", name="Download the days").click()
    assert rows(download.value.path())[-1]["accrued"] == "27308.20"
