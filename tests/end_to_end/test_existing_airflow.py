"""The DAGs in someone else's Airflow, under its real scheduler, through a week of bad days.

The package is added as the manual says, and the database comes from a Connection whose role owns no table.
The tests are one story, in order: each starts where the one before left the store.
"""

from datetime import datetime
from types import SimpleNamespace
from urllib.parse import quote, urlsplit

import pytest

from myor import KUALA_LUMPUR
from myor.demo.made_up_bonds import fill_inbox
from myor.rates.kuala_lumpur import ZONE
from myor.services.airflow import LocalAirflow
from myor.services.loopback import wait_until
from myor.settings import Settings
from myor.store.embedded import EmbeddedServer
from tests.support.alerts import listening_for_alerts
from tests.support.bnm import FakeBnm
from tests.support.cli import myor_process
from tests.support.data import day
from tests.support.postgres import sql
from tests.support.runs import PATIENCE, answer, await_approver, finish, reach, remember, set_clock

pytestmark = pytest.mark.xdist_group("existing_airflow")

LAST_FAILURE = "SELECT message FROM ledger.events WHERE kind = 'failed' ORDER BY event_id DESC"


class TheirAirflow(LocalAirflow):
    def environment(self):
        return super().environment() | {
            # Empty, so that the services take these from `settings.env`.
            "MYOR_BNM_API_URL": "",
            "MYOR_BNM_PORTAL_URL": "",
            "AIRFLOW__CORE__DAGS_FOLDER": str(self.folder / "dags"),
            "AIRFLOW__CORE__PLUGINS_FOLDER": str(self.folder / "plugins"),
            "AIRFLOW__CORE__MIN_SERIALIZED_DAG_UPDATE_INTERVAL": "0",
            "MYOR_CONNECTION_ID": "rates_db",
        }


@pytest.fixture(scope="module")
def site(postgres, tmp_path_factory):
    home = tmp_path_factory.mktemp("their airflow")
    airflow = TheirAirflow(Settings(home=home))
    with FakeBnm() as bnm, listening_for_alerts() as alerts, postgres.new_database() as url:
        bnm.start_history("2026-09-01")
        remember(home, bnm_api_url=bnm.url, bnm_portal_url=bnm.url, http_attempts=1, poll_seconds=0.3)
        remember(home, schedule=False, look_seconds=3600, **alerts.settings)
        set_clock(home, bnm, "2026-10-05 12:00")
        sql(url, "CREATE USER their_pipeline PASSWORD 'p@ss w/rd' IN ROLE myor_writer")
        assert (
            myor_process(
                "install-dags", "--dags", home / "airflow/dags", "--plugins", home / "airflow/plugins"
            ).status
            == 0
        )
        try:
            airflow.start(print)
            api, address = airflow.api(), urlsplit(url)
            connection = {"connection_id": "rates_db", "conn_type": "postgres", "schema": address.path[1:]}
            login = {
                "host": address.hostname,
                "port": address.port,
                "login": "their_pipeline",
                "password": "p@ss w/rd",
            }
            api.call("POST", "/connections", connection | login)
            yield SimpleNamespace(
                home=home,
                bnm=bnm,
                alerts=alerts,
                airflow=airflow,
                api=api,
                at=lambda moment: set_clock(home, bnm, moment),
                sql=lambda statement, *parameters: sql(url, statement, *parameters),
            )
        finally:
            airflow.supervisor.stop()
            EmbeddedServer(home).stop()


def fixing(site, reference_date):
    statement = (
        "SELECT rate::text, origin, version FROM published.fixings WHERE (benchmark, reference_date) = %s"
    )
    return next(iter(site.sql(statement, ("MYOR", reference_date))), None)


def announced(site):
    events = site.api.call("GET", "/assets/events?order_by=timestamp&limit=100")["asset_events"]
    return [(e["extra"]["publication_date"], e["extra"]["version"]) for e in events if e["name"] == "MYOR"]


def alert(site, kind):
    return wait_until(lambda: site.alerts.posted(kind), f"the {kind} alert", PATIENCE)[-1]


def test_backfill_loads_both_histories_and_files_a_span(site):
    state, tasks = finish(site.api, site.api.trigger("myor_backfill", first="2026-09-29", last="2026-09-30"))
    assert (state, set(tasks.values()), len(tasks)) == ("success", {"success"}, 8)
    folders = sorted(path.name for path in (site.home / "exports/MYOR-i").iterdir())
    assert folders == ["2026-09-29", "2026-09-30", "2026-10-05", "latest"]
    assert announced(site) == [("2026-10-05", 1)]


def test_the_console_reads_through_the_same_connection(site):
    assert "2026-10-05, version 1" in site.api.session.get(f"{site.api.url}/myor/").text


def test_it_waits_for_the_rate_without_a_worker_then_publishes_exports_and_announces(site):
    row = site.bnm.withhold("2026-10-05")
    site.at("2026-10-06 10:00")
    run = site.api.trigger("myor_publish")
    reach(site.api, run, "wait_for_bnm", "deferred")
    site.bnm.rows["MYOR"][day("2026-10-05")] = row
    state, tasks = finish(site.api, run)
    assert (state, set(tasks.values()), len(tasks)) == ("success", {"success"}, 6)
    assert fixing(site, "2026-10-05") == ("2.75", "bnm_api", 1)
    assert (site.home / "exports/MYOR/2026-10-06/v1/SHA256SUMS").exists()
    assert announced(site)[-1] == ("2026-10-06", 1)
    site.first_run = run


def test_a_check_republishes_a_revision_then_watches_on_and_ends_green_with_no_change(site):
    site.at("2026-10-06 14:00")
    run = site.api.trigger("myor_revision_check")
    reach(site.api, run, "watch_bnm", "deferred")
    site.bnm.set_rate("2026-10-05", "2.77")
    assert finish(site.api, run)[0] == "success"
    assert fixing(site, "2026-10-05") == ("2.77", "bnm_api", 2)
    assert alert(site, "republished")["link"] == site.api.url + run.replace("dagRuns", "runs")

    runs = site.api.call("GET", "/dags/myor_revision_check/dagRuns?order_by=id")["dag_runs"]
    second = f"/dags/myor_revision_check/dagRuns/{quote(runs[1]['dag_run_id'], safe='')}"
    reach(site.api, second, "watch_bnm", "deferred")
    site.at("2026-10-06 14:10")
    state, tasks = finish(site.api, second)
    assert (state, tasks["announce"], tasks["watch_again"]) == ("success", "skipped", "skipped")
    assert announced(site)[-2:] == [("2026-10-06", 1), ("2026-10-06", 2)]


def test_at_the_due_time_a_missing_rate_is_carried_forward(site):
    site.bnm.withhold("2026-10-06")
    site.at("2026-10-07 10:05")
    run = site.api.trigger("myor_publish")
    reach(site.api, run, "wait_for_bnm", "deferred")
    site.at("2026-10-07 10:10")
    assert finish(site.api, run)[0] == "success"
    assert fixing(site, "2026-10-06") == ("2.77", "carried_forward", 1)
    assert alert(site, "carried_forward")["publication_date"] == "2026-10-07"


def test_the_empty_form_fetches_again_and_a_mismatch_fails_only_its_own_task(site):
    site.bnm.set_rate("2026-10-06", "2.75", index="1.5")
    state, tasks = finish(site.api, site.api.trigger("myor_republish"))
    assert (state, [name for name in tasks if tasks[name] == "failed"]) == ("failed", ["reconcile_with_bnm"])
    assert (fixing(site, "2026-10-06"), announced(site)[-1]) == (("2.75", "bnm_api", 2), ("2026-10-07", 2))
    assert "1.5" in alert(site, "reconciliation_mismatch")["message"]
    assert site.alerts.posted("failed") == []
    site.bnm.set_rate("2026-10-06", "2.75")


def test_an_unreachable_bnm_fails_the_run_and_the_watchdog_calls_it_late(site):
    site.bnm.fail("503")
    site.at("2026-10-08 10:11")
    run, watchdog = site.api.trigger("myor_publish"), site.api.trigger("myor_watchdog")
    state, tasks = finish(site.api, run)
    assert (state, tasks["publish"], fixing(site, "2026-10-07")) == ("failed", "failed", None)
    assert "unreachable" in alert(site, "failed")["message"]
    assert finish(site.api, watchdog)[0] == "success"
    assert ("MYOR", "2026-10-08") in [
        (each["benchmark"], each["publication_date"]) for each in site.alerts.posted("late")
    ]
    site.bnm.fail(None)


def test_a_held_rate_needs_a_second_person(site):
    site.bnm.set_rate("2026-10-07", "3.80")
    assert finish(site.api, site.api.trigger("myor_publish"))[1]["publish"] == "failed"
    assert "105 bp" in alert(site, "held")["message"]

    alone, rejected, approved = (
        site.api.trigger("myor_republish", confirm=True, reason="OPR raised") for _ in range(3)
    )
    answer(site.airflow, "admin", alone)
    answer(site.airflow, "approver", rejected, "Reject")
    assert (finish(site.api, alone)[1]["apply"], finish(site.api, rejected)[1]["apply"]) == (
        "failed",
        "skipped",
    )
    assert fixing(site, "2026-10-07") is None
    assert "3.80% for 2026-10-07 (bnm_api)" in answer(site.airflow, "approver", approved)
    assert finish(site.api, approved)[0] == "success"
    people = (
        "SELECT actor, approver, reason FROM published.publications WHERE (benchmark, publication_date) = %s"
    )
    assert site.sql(people, ("MYOR", "2026-10-08")) == [("admin", "approver", "OPR raised")]


def test_no_edited_xcom_and_no_marked_or_cleared_task_stands_in_for_the_second_person(site):
    def write_xcom(task, key, value):
        site.api.call("POST", f"{run}/taskInstances/{task}/xcomEntries", {"key": key, "value": value})

    def clear(task):
        only = {"task_ids": [task], "dag_run_id": site.api.call("GET", run)["dag_run_id"]}
        site.api.call(
            "POST", "/dags/myor_republish/clearTaskInstances", only | {"dry_run": False, "only_failed": False}
        )

    run = site.api.trigger("myor_republish", rate="3.1", reason="a slip")
    await_approver(site.airflow, run)
    assert "admin asks for approval" in alert(site, "approval_requested")["message"]
    write_xcom("preview", "body", "Nothing changes.")
    clear("approve")
    reach(site.api, run, "approve", "awaiting_input")
    assert (
        "3.10% for 2026-10-07" in site.api.call("GET", f"{run}/taskInstances/approve/-1/hitlDetails")["body"]
    )

    forged = {"chosen_options": ["Approve"], "responded_by_user": {"id": "approver", "name": "approver"}}
    write_xcom("approve", "return_value", forged)
    site.api.call("PATCH", f"{run}/taskInstances/approve", {"new_state": "success"})
    assert finish(site.api, run)[1]["apply"] == "failed"
    wait_until(lambda: "Nobody approved" in site.sql(LAST_FAILURE)[0][0], "the refusal", PATIENCE)
    assert fixing(site, "2026-10-07") == ("3.80", "bnm_api", 1)


def test_a_new_run_under_a_deleted_runs_id_does_not_inherit_its_approval(site):
    (approved,) = site.sql("SELECT DISTINCT run_id FROM ledger.changes WHERE approver = 'approver'")[0]
    run_id = approved.partition("/")[2]
    run = f"/dags/myor_republish/dagRuns/{quote(run_id, safe='')}"
    site.api.session.delete(f"{site.api.url}/api/v2{run}").raise_for_status()
    again = {"logical_date": None, "dag_run_id": run_id, "conf": {"rate": "3.1", "reason": "a slip"}}
    site.api.call("POST", "/dags/myor_republish/dagRuns", again)
    assert finish(site.api, run)[1]["preview"] == "failed"
    site.api.call("PATCH", f"{run}/taskInstances/preview", {"new_state": "success"})
    reach(site.api, run, "approve", "failed")
    assert fixing(site, "2026-10-07") == ("3.80", "bnm_api", 1)


def test_a_restatement_applies_as_previewed_and_a_stale_preview_does_not(site):
    site.bnm.set_rate("2026-10-07", "2.75")
    site.at("2026-10-08 17:00")
    form = {"benchmark": "MYOR", "reference_date": "2026-10-07", "reason": "BNM's notice"}
    first, stale = (
        site.api.trigger("myor_restate", **form),
        site.api.trigger("myor_restate", rate="2.9", **form),
    )
    reach(site.api, stale, "approve", "awaiting_input")
    answer(site.airflow, "approver", first)
    assert finish(site.api, first)[0] == "success"
    answer(site.airflow, "approver", stale)
    assert finish(site.api, stale)[1]["apply"] == "failed"
    assert fixing(site, "2026-10-07") == ("2.75", "bnm_api", 2)


def test_clearing_an_old_run_on_a_later_day_changes_nothing(site):
    before = site.sql("SELECT count(*) FROM ledger.versions"), announced(site)
    site.api.call("POST", f"{site.first_run}/clear", {"dry_run": False})
    assert finish(site.api, site.first_run)[0] == "success"
    assert (site.sql("SELECT count(*) FROM ledger.versions"), announced(site)) == before


def test_the_bond_dag_waits_for_the_days_files(site):
    fill_inbox(site.home / "later", [day("2026-10-08")], bonds=10)
    (site.home / "inbox/2026-10-08").mkdir(parents=True)
    site.at("2026-10-08 18:00")
    run = site.api.trigger("myor_bonds_publish")
    reach(site.api, run, "wait_for_files", "deferred")
    (site.home / "later/2026-10-08").replace(site.home / "inbox/2026-10-08")
    state, tasks = finish(site.api, run)
    assert (state, set(tasks.values())) == ("success", {"success"})
    assert (site.home / "exports/bonds/2026-10-08/v1/bond_constituents.csv").exists()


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
    assert site.api.call("GET", "/dags/myor_publish/dagRuns?run_type=scheduled")["total_entries"] >= 1

    run = site.api.trigger("myor_calendar", date=str(planned.date()), action="close", reason="gazetted")
    answer(site.airflow, "approver", run)
    assert finish(site.api, run)[1]["apply"] == "success"
    day_after = KUALA_LUMPUR.add(planned.date(), 1)
    wait_until(lambda: (moved := next_run()) and moved.date() == day_after, "the next run to move", PATIENCE)
