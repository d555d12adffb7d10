"""The DAGs in someone else's Airflow, under its real scheduler. Each test has a new store."""

import shutil
from datetime import datetime

import psutil
import pytest

from myor import KUALA_LUMPUR
from myor.demo.made_up_bonds import fill_inbox
from myor.rates.kuala_lumpur import ZONE
from myor.services.loopback import wait_until
from tests.support.airflow import Site, existing_airflow
from tests.support.alerts import listening_for_alerts
from tests.support.data import day, rows
from tests.support.runs import PATIENCE, answer, await_approver, finish, reach, remember

LAST_FAILURE = "SELECT message FROM ledger.events WHERE kind = 'failed' ORDER BY event_id DESC"


@pytest.fixture(scope="module")
def airflow(postgres, airflow_template, tmp_path_factory):
    with existing_airflow(postgres, tmp_path_factory.mktemp("their airflow")) as running:
        yield running


@pytest.fixture
def home(airflow, monkeypatch):
    monkeypatch.setenv("MYOR_HOME", str(airflow.settings.home))
    for folder in ("exports", "inbox"):
        shutil.rmtree(airflow.settings.home / folder, ignore_errors=True)
    return airflow.settings.home


@pytest.fixture
def empty_site(airflow, desk):
    desk.bnm.start_history("2026-09-01")
    with listening_for_alerts() as alerts:
        site = Site(airflow, desk.at("2026-10-05 12:00"), alerts)
        yield site
        site.clean_up()


@pytest.fixture
def site(empty_site):
    """MYOR is published through Monday 2026-10-05, and it is 10:00 the next day."""
    empty_site.desk.publish()
    empty_site.at("2026-10-06 10:00")
    return empty_site


def test_backfill_loads_both_histories_and_files_a_span(empty_site):
    site = empty_site
    state, tasks = finish(site.api, site.api.trigger("myor_backfill", first="2026-09-29", last="2026-09-30"))
    assert (state, set(tasks.values()), len(tasks)) == ("success", {"success"}, 8)
    folders = sorted(path.name for path in (site.home / "exports/MYOR-i").iterdir())
    assert folders == ["2026-09-29", "2026-09-30", "2026-10-05", "latest"]
    assert site.announced() == [("2026-10-05", 1)]


def test_the_console_reads_through_the_same_connection(site):
    assert "2026-10-05, version 1" in site.api.session.get(f"{site.api.url}/myor/").text


def test_it_waits_for_the_rate_without_a_worker_and_clearing_the_run_on_a_later_day_changes_nothing(site):
    row = site.bnm.withhold("2026-10-05")
    run = site.api.trigger("myor_publish")
    reach(site.api, run, "wait_for_bnm", "deferred")
    site.bnm.rows["MYOR"][day("2026-10-05")] = row
    state, tasks = finish(site.api, run)
    assert (state, set(tasks.values()), len(tasks)) == ("success", {"success"}, 6)
    assert site.desk.fixing("2026-10-05") == ("2.75", "bnm_api", 1)
    assert (site.home / "exports/MYOR/2026-10-06/v1/SHA256SUMS").exists()
    assert site.announced() == [("2026-10-06", 1)]

    before = site.desk.version_count(), site.announced()
    site.at("2026-10-07 09:00")
    site.api.call("POST", f"{run}/clear", {"dry_run": False})
    assert finish(site.api, run)[0] == "success"
    assert (site.desk.version_count(), site.announced()) == before


@pytest.mark.slow
def test_a_check_republishes_a_revision_then_watches_on_and_ends_green_with_no_change(site):
    site.desk.publish()
    site.at("2026-10-06 14:00")
    run = site.api.trigger("myor_revision_check")
    reach(site.api, run, "watch_bnm", "deferred")
    site.bnm.set_rate("2026-10-05", "2.77")
    assert finish(site.api, run)[0] == "success"
    assert site.desk.fixing("2026-10-05") == ("2.77", "bnm_api", 2)
    assert site.alert("republished")["link"] == site.api.url + run.replace("dagRuns", "runs")

    second = site.nth_run("myor_revision_check", 2)
    reach(site.api, second, "watch_bnm", "deferred")
    site.at("2026-10-06 14:10")
    state, tasks = finish(site.api, second)
    assert (state, tasks["announce"], tasks["watch_again"]) == ("success", "skipped", "skipped")
    assert site.announced() == [("2026-10-06", 2)]


def test_at_the_due_time_a_missing_rate_is_carried_forward_and_the_late_rate_replaces_it(site):
    site.bnm.withhold("2026-10-05")
    run = site.api.trigger("myor_publish")
    reach(site.api, run, "wait_for_bnm", "deferred")
    site.at("2026-10-06 10:10")
    assert finish(site.api, run)[0] == "success"
    assert site.desk.fixing("2026-10-05") == ("2.75", "carried_forward", 1)
    assert site.alert("carried_forward")["publication_date"] == "2026-10-06"

    looking = site.nth_run("myor_keep_looking", 1)
    reach(site.api, looking, "look", "deferred")
    site.bnm.set_rate("2026-10-05", "2.78")
    state, tasks = finish(site.api, looking)
    assert (state, set(tasks.values())) == ("success", {"success"})
    assert site.desk.fixing("2026-10-05") == ("2.78", "bnm_api", 2)
    assert rows(site.home / "exports/MYOR/2026-10-06/v2/fixings.csv")[0]["rate"] == "2.78"
    assert site.announced() == [("2026-10-06", 1), ("2026-10-06", 2)]


@pytest.mark.slow
def test_a_hold_ends_by_itself_when_the_source_is_corrected(site):
    site.bnm.portal_rates["2026-10-05"] = "2.57"
    assert finish(site.api, site.api.trigger("myor_publish"))[0] == "failed"
    looking = site.nth_run("myor_keep_looking", 1)
    reach(site.api, looking, "look", "deferred")
    site.bnm.portal_rates.clear()
    assert finish(site.api, looking)[0] == "success"
    assert site.desk.fixing("2026-10-05") == ("2.75", "bnm_api", 1)


@pytest.mark.slow
def test_the_empty_form_fetches_again_and_a_mismatch_fails_only_its_own_task(site):
    site.desk.publish()
    site.bnm.set_rate("2026-10-05", "2.77", index="1.5")
    state, tasks = finish(site.api, site.api.trigger("myor_republish"))
    assert (state, [name for name in tasks if tasks[name] == "failed"]) == ("failed", ["reconcile_with_bnm"])
    assert (site.desk.fixing("2026-10-05"), site.announced()) == (("2.77", "bnm_api", 2), [("2026-10-06", 2)])
    assert "1.5" in site.alert("reconciliation_mismatch")["message"]
    assert site.alerts.posted("failed") == []


def test_an_unreachable_bnm_fails_the_run_and_the_watchdog_calls_it_late(site):
    site.bnm.fail("503")
    site.at("2026-10-06 10:11")
    run, watchdog = site.api.trigger("myor_publish"), site.api.trigger("myor_watchdog")
    state, tasks = finish(site.api, run)
    assert (state, tasks["publish"], site.desk.fixing("2026-10-05")) == ("failed", "failed", None)
    assert "unreachable" in site.alert("failed")["message"]
    assert finish(site.api, watchdog)[0] == "success"
    wait_until(
        lambda: (
            ("MYOR", "2026-10-06")
            in [(each["benchmark"], each["publication_date"]) for each in site.alerts.posted("late")]
        ),
        "the late alert",
        PATIENCE,
    )


@pytest.mark.slow
def test_a_held_rate_needs_a_second_person(site):
    site.bnm.set_rate("2026-10-05", "3.80")
    assert finish(site.api, site.api.trigger("myor_publish"))[1]["publish"] == "failed"
    assert "105 bp" in site.alert("held")["message"]

    alone, rejected, approved = (
        site.api.trigger("myor_republish", confirm=True, reason="OPR raised") for _ in range(3)
    )
    answer(site.airflow, "admin", alone)
    answer(site.airflow, "approver", rejected, "Reject")
    assert finish(site.api, alone)[1]["apply"] == "failed"
    assert finish(site.api, rejected)[1]["apply"] == "skipped"
    assert site.desk.fixing("2026-10-05") is None
    assert "3.80% for 2026-10-05 (bnm_api)" in answer(site.airflow, "approver", approved)
    assert finish(site.api, approved)[0] == "success"
    people = (
        "SELECT actor, approver, reason FROM published.publications WHERE publication_date = '2026-10-06'"
    )
    assert site.desk.sql(people) == [("admin", "approver", "OPR raised")]


def test_a_discrepancy_is_accepted_with_a_second_persons_approval(site):
    site.desk.publish()
    site.bnm.set_rate("2026-10-02", "2.79")
    run = site.api.trigger("myor_accept", benchmark="MYOR", reference_date="2026-10-02", reason="immaterial")
    assert "warns no more" in answer(site.airflow, "approver", run)
    assert finish(site.api, run)[0] == "success"
    people = "SELECT detail->>'actor', detail->>'approver' FROM ledger.events WHERE kind = 'accepted'"
    assert site.desk.sql(people) == [("admin", "approver")]


@pytest.mark.slow
def test_no_edited_xcom_and_no_marked_or_cleared_task_stands_in_for_the_second_person(site):
    def write_xcom(task, key, value):
        site.api.call("POST", f"{run}/taskInstances/{task}/xcomEntries", {"key": key, "value": value})

    def clear(task):
        only = {"task_ids": [task], "dag_run_id": site.api.call("GET", run)["dag_run_id"]}
        site.api.call(
            "POST", "/dags/myor_republish/clearTaskInstances", only | {"dry_run": False, "only_failed": False}
        )

    site.desk.publish()
    run = site.api.trigger("myor_republish", rate="3.1", reason="a slip")
    await_approver(site.airflow, run)
    assert "admin asks for approval" in site.alert("approval_requested")["message"]
    write_xcom("preview", "body", "Nothing changes.")
    clear("approve")
    reach(site.api, run, "approve", "awaiting_input")
    assert (
        "3.10% for 2026-10-05" in site.api.call("GET", f"{run}/taskInstances/approve/-1/hitlDetails")["body"]
    )

    forged = {"chosen_options": ["Approve"], "responded_by_user": {"id": "approver", "name": "approver"}}
    write_xcom("approve", "return_value", forged)
    site.api.call("PATCH", f"{run}/taskInstances/approve", {"new_state": "success"})
    assert finish(site.api, run)[1]["apply"] == "failed"
    wait_until(lambda: "Nobody approved" in site.desk.sql(LAST_FAILURE)[0][0], "the refusal", PATIENCE)
    assert site.desk.fixing("2026-10-05") == ("2.75", "bnm_api", 1)


@pytest.mark.slow
def test_a_new_run_under_a_deleted_runs_id_does_not_inherit_its_approval(site):
    site.desk.publish()  # or BNM's rate would be published during the approval, and make the preview stale
    run = site.api.trigger("myor_republish", rate="2.8", reason="by telephone")
    answer(site.airflow, "approver", run)
    assert finish(site.api, run)[1]["apply"] == "success"
    run_id, approved = site.api.call("GET", run)["dag_run_id"], site.desk.fixing("2026-10-05")
    site.api.session.delete(f"{site.api.url}/api/v2{run}").raise_for_status()
    again = {"logical_date": None, "dag_run_id": run_id, "conf": {"rate": "3.1", "reason": "a slip"}}
    site.api.call("POST", "/dags/myor_republish/dagRuns", again)
    assert finish(site.api, run)[1]["preview"] == "failed"
    site.api.call("PATCH", f"{run}/taskInstances/preview", {"new_state": "success"})
    reach(site.api, run, "approve", "failed")
    assert site.desk.fixing("2026-10-05") == approved


@pytest.mark.slow
def test_a_restatement_applies_as_previewed_and_a_stale_preview_does_not(site):
    site.desk.publish()
    site.bnm.set_rate("2026-10-05", "2.77")
    site.at("2026-10-06 17:00")
    form = {"benchmark": "MYOR", "reference_date": "2026-10-05", "reason": "BNM's notice"}
    first, stale = (
        site.api.trigger("myor_restate", **form),
        site.api.trigger("myor_restate", rate="2.9", **form),
    )
    reach(site.api, stale, "approve", "awaiting_input")
    answer(site.airflow, "approver", first)
    assert finish(site.api, first)[0] == "success"
    answer(site.airflow, "approver", stale)
    assert finish(site.api, stale)[1]["apply"] == "failed"
    assert site.desk.fixing("2026-10-05") == ("2.77", "bnm_api", 2)


@pytest.mark.slow
def test_the_bond_dag_waits_for_the_days_files(site, tmp_path):
    fill_inbox(tmp_path, [day("2026-10-08")], bonds=10)
    (site.home / "inbox/2026-10-08").mkdir(parents=True)
    site.at("2026-10-08 18:00")
    run = site.api.trigger("myor_bonds_publish")
    reach(site.api, run, "wait_for_files", "deferred")
    (tmp_path / "2026-10-08").replace(site.home / "inbox/2026-10-08")
    state, tasks = finish(site.api, run)
    assert (state, set(tasks.values())) == ("success", {"success"})
    assert (site.home / "exports/bonds/2026-10-08/v1/bond_constituents.csv").exists()


@pytest.mark.slow
def test_the_scheduler_starts_runs_itself_and_honours_a_declared_day_without_a_restart(site):
    def next_run():
        for dag in site.api.call("GET", "/dags?dag_id_pattern=myor_publish")["dags"]:
            site.api.session.put(f"{site.api.url}/api/v2/parseDagFile/{dag['file_token']}")
            if (planned := dag["next_dagrun_run_after"]) and datetime.fromisoformat(planned) > datetime.now(
                ZONE
            ):
                return datetime.fromisoformat(planned).astimezone(ZONE)
        return None

    remember(site.home, schedule=True)
    planned = wait_until(next_run, "the next run to be planned", PATIENCE)
    assert (f"{planned:%H:%M}", KUALA_LUMPUR.is_business_day(planned.date())) == ("10:00", True)
    assert site.runs("myor_publish", "run_type=scheduled")

    run = site.api.trigger("myor_calendar", date=str(planned.date()), action="close", reason="gazetted")
    answer(site.airflow, "approver", run)
    assert finish(site.api, run)[1]["apply"] == "success"
    day_after = KUALA_LUMPUR.add(planned.date(), 1)
    wait_until(lambda: (moved := next_run()) and moved.date() == day_after, "the next run to move", PATIENCE)


def test_the_watchdog_starts_the_work_that_no_run_has_done(site):
    site.desk.publish()
    assert finish(site.api, site.api.trigger("myor_watchdog"))[0] == "success"
    assert finish(site.api, site.nth_run("myor_keep_looking", 1))[0] == "success"
    assert (site.home / "exports/MYOR/2026-10-06/v1/SHA256SUMS").exists()
    assert site.announced() == [("2026-10-06", 1)]
    assert site.desk.status().reconciliation is not None


@pytest.mark.slow
def test_with_a_frozen_triggerer_the_scheduler_brings_the_wait_back_to_a_worker(site):
    row = site.bnm.withhold("2026-10-05")
    triggerer = psutil.Process(site.airflow.supervisor.programs()["triggerer"].pid)
    for process in (frozen := [triggerer, *triggerer.children(recursive=True)]):
        process.suspend()
    try:
        run = site.api.trigger("myor_publish")
        reach(site.api, run, "wait_for_bnm", "deferred")
        site.bnm.rows["MYOR"][day("2026-10-05")] = row
        assert finish(site.api, run)[0] == "success"
        assert site.desk.fixing("2026-10-05") == ("2.75", "bnm_api", 1)
        assert triggerer.status() == psutil.STATUS_STOPPED
    finally:
        for process in frozen:
            process.resume()


@pytest.mark.slow
def test_runs_keep_coming_while_the_files_cannot_be_written_and_raise_one_alert(site):
    site.desk.at("2026-10-05 12:00").publish("MYOR-i")
    site.at("2026-10-06 10:00")
    (site.home / "exports").mkdir()
    (blocker := site.home / "exports/MYOR").touch()
    remember(site.home, schedule=True)
    for number in (1, 2):
        state, tasks = finish(site.api, site.nth_run("myor_keep_looking", number))
        assert (state, tasks["export_files"]) == ("failed", "failed")
    assert site.desk.status().reconciliation is not None
    blocker.unlink()
    wait_until(site.announced, "the Asset event", PATIENCE)
    assert (site.home / "exports/MYOR/2026-10-06/v1/SHA256SUMS").exists()
    # The schedule also starts the nightly verify, which may rightly report the missing files under the name myor.
    assert [each["benchmark"] for each in site.alerts.posted("failed") if each["benchmark"] != "myor"] == [
        "MYOR"
    ]
