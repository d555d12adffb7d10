"""What the forms send to Airflow, which a recorder stands in for. The drills in the browser use the real one."""

from types import SimpleNamespace

import pytest
from fastapi import FastAPI, Request

from myor.store.approvals import ApprovalRequest as Asked
from myor.store.approvals import record_request
from tests.support.console import console_client, page, text
from tests.support.gazette import GAZETTE_2027


@pytest.fixture
def airflow():
    app, sent, waiting = FastAPI(), [], []

    @app.get("/api/v2/dags/~/dagRuns/~/hitlDetails")
    def listed():
        return {
            "hitl_details": [{"task_instance": {"dag_id": dag, "dag_run_id": run}} for dag, run in waiting]
        }

    @app.api_route("/api/v2/dags/{path:path}", methods=["POST", "PATCH"])
    async def recorded(path: str, request: Request):
        sent.append((path, await request.json()))
        return {"dag_run_id": "manual+1"}

    return SimpleNamespace(app=app, sent=sent, waiting=waiting)


@pytest.fixture
def client(airflow):
    return console_client(airflow=airflow.app)


def submit(client, form, **typed):
    fields = dict(form.form_values()) | typed
    return client.post(form.action.removeprefix("/myor"), data=fields, follow_redirects=False)


def test_a_hold_shows_its_evidence_and_carries_its_actions_filled_in(running_desk, client, airflow):
    running_desk.bnm.set_rate("2026-10-13", "4.00")
    running_desk.attempt()
    warning = page(client, "/").xpath("//*[@aria-label='Warning']")[0]
    assert "10:00BNM's API 4.00%" in text(warning)
    assert text(warning.find("p")).startswith("MYOR for 2026-10-13 is held")
    confirm, other, check = warning.xpath(".//form")
    assert (
        submit(client, confirm, reason="Policy").headers["Location"]
        == "/myor/?run=myor_republish%2Fmanual%2B1"
    )
    submit(client, other, reason="Phoned", rate=" 2.80% ")
    submit(client, check)
    assert [(path, body["conf"]) for path, body in airflow.sent] == [
        (
            "myor_republish/dagRuns",
            {"reference_date": "2026-10-13", "rate": "4.00", "confirm": True, "reason": "Policy"},
        ),
        (
            "myor_republish/dagRuns",
            {"reference_date": "2026-10-13", "rate": "2.80", "confirm": True, "reason": "Phoned"},
        ),
        ("myor_republish/dagRuns", {}),
    ]
    for typed, cause in [
        ({"rate": "2,80", "reason": "x"}, "is not a rate"),
        ({"rate": "2.8"}, "has no reason"),
    ]:
        assert cause in submit(client, other, **typed).text
    assert len(airflow.sent) == 3


def test_a_viewer_sees_warnings_but_no_buttons_and_standing_notes_are_folded(running_desk):
    running_desk.at("2026-10-14 10:12")
    shown = page(console_client(role="VIEWER"), "/")
    assert ("is not published" in text(shown), shown.forms) == (True, [])
    assert "forecast holidays" in text(shown.xpath("//details[@id='standing'][not(@open)]")[0])


def test_a_request_is_previewed_as_text_and_only_another_person_approves_it(running_desk, client, airflow):
    body = "<img src=x> [a](http://a)\n\n| Before | After |\n| - | - |\n| 2.75 | 2.80 |"
    with running_desk.open() as store:
        record_request(store, "myor_restate/r", Asked("MYOR", "Aminah", {}, "Restate", body, ""), "Asked.")
    airflow.waiting += [("myor_restate", "r"), ("another_teams_dag", "r")]
    (own,) = page(client, "/").find_class("request")
    assert (own.xpath(".//img | .//a"), own.xpath(".//td/text()")) == ([], ["2.75", "2.80"])
    assert own.xpath(".//button/text()") == ["Withdraw"]
    assert "another person must" in submit(client, own.find(".//form"), choice="approve").text
    assert airflow.sent == []
    submit(console_client("badrul", airflow=_sharing(airflow)), own.find(".//form"), choice="approve")
    assert [body["chosen_options"] for _, body in airflow.sent] == [["Approve"]]


def _sharing(airflow):
    return FastAPI(routes=[each for each in airflow.app.routes if each.path.startswith("/api")])


def test_the_calendars_forms_move_a_day_and_check_a_list_before_any_run(running_desk, client, airflow):
    upload, days = page(client, "/calendar").forms
    submit(client, days, close="2027-03-09", open="2027-03-11", reason="Moon")
    moved = {"date": "2027-03-09", "action": "close", "also_open": "2027-03-11", "reason": "Moon"}

    def send(content):
        path, files = upload.action.removeprefix("/myor"), {"file": ("list.csv", content)}
        return client.post(path, data={"reason": "Gazette"}, files=files, follow_redirects=False)

    assert "too short" in send(GAZETTE_2027.partition("1 Mei")[0].encode()).text
    assert "2 MB at most" in send(b" " * 2_000_001).text
    assert send(GAZETTE_2027.encode("utf-16")).status_code == 303
    first, second = (body["conf"] for _, body in airflow.sent)
    assert (first, second["holidays"].splitlines()[:2]) == (moved, ["date,name", "2027-01-01,Tahun Baharu"])


def test_the_report_page_charts_the_delay_and_downloads(running_desk, client):
    running_desk.at("2026-10-14 10:25").publish()
    shown = page(client, "/report")
    assert "MYOR: 50.0% on time" in text(shown)
    assert '"MYOR": ["-10.0", "15.0"]' in shown.xpath("//figure/script/text()")[0]
    assert client.get("/report.json").json()["incidents"][0]["delay_seconds"] == 900
    assert "incidents,MYOR,2026-10-14,late" in client.get("/report.csv").text


def test_a_calendar_conflict_comes_first_and_folds_the_warnings_that_it_causes(running_desk, client):
    for name in ("MYOR", "MYOR-i"):
        running_desk.bnm.set_rate("2026-10-13", "2.80", name, publication_date="2026-10-15")
        running_desk.bnm.withhold("2026-10-14", name)
    running_desk.at("2026-10-14 10:10").publish()
    running_desk.at("2026-10-15 10:10").attempt()
    shown = page(client, "/")
    conflict, *others = shown.xpath("//main/*[@aria-label='Warning']")
    assert [text(each) for each in others] == []
    assert conflict.xpath(".//summary[@class='button']/text()") == [
        "Declare a holiday on 2026-10-14",
        "Keep the calendar",
    ]
    assert "Restate to 2.80%" in text(shown.get_element_by_id("later"))
