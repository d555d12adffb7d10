"""Under the real scheduler, with no operator: a late rate, a mended hold, and then an accepted discrepancy."""

from types import SimpleNamespace
from urllib.parse import quote

import pytest

from myor.services.airflow import LocalAirflow
from myor.services.loopback import wait_until
from myor.settings import Settings
from tests.support.bnm import FakeBnm
from tests.support.cli import myor_process
from tests.support.data import day, rows
from tests.support.postgres import sql
from tests.support.runs import PATIENCE, answer, finish, reach, remember, set_clock

pytestmark = pytest.mark.xdist_group("keep_looking")


class AirflowOnSettings(LocalAirflow):
    def environment(self):
        return super().environment() | {"MYOR_BNM_API_URL": "", "MYOR_BNM_PORTAL_URL": ""}


@pytest.fixture(scope="module")
def site(postgres, tmp_path_factory):
    home = tmp_path_factory.mktemp("keep looking")
    with FakeBnm() as bnm, postgres.new_database() as url:
        bnm.start_history("2025-07-01")
        remember(home, bnm_api_url=bnm.url, bnm_portal_url=bnm.url, database_url=url)
        remember(home, http_attempts=1, look_seconds=1, schedule=False)
        set_clock(home, bnm, "2025-07-10 10:10")
        airflow = AirflowOnSettings(Settings(home=home))
        try:
            airflow.start(print)
            yield SimpleNamespace(home=home, bnm=bnm, url=url, airflow=airflow, api=airflow.api())
        finally:
            myor_process("down", MYOR_HOME=home)


def fixing(site, reference_date):
    statement = "SELECT rate::text, origin, version FROM published.fixings WHERE reference_date = %s"
    return sql(site.url, statement, reference_date)


def looking(site, count):
    """The nth run of the DAG that keeps looking, once it waits without a worker."""

    def runs():
        return site.api.call("GET", "/dags/myor_keep_looking/dagRuns?order_by=id")["dag_runs"][count - 1 :]

    (found,) = wait_until(runs, "the run that keeps looking", PATIENCE)
    run = f"/dags/myor_keep_looking/dagRuns/{quote(found['dag_run_id'], safe='')}"
    reach(site.api, run, "look", "deferred")
    return run


def test_a_late_rate_replaces_the_carried_one_by_itself(site):
    row = site.bnm.withhold("2025-07-09")
    wait_until(lambda: "myor_keep_looking" in site.api.dag_ids(), "the DAGs", PATIENCE)
    assert finish(site.api, site.api.trigger("myor_publish"))[0] == "success"
    assert fixing(site, "2025-07-09") == [("3.00", "carried_forward", 1)]
    run = looking(site, 1)

    site.bnm.rows["MYOR"][day("2025-07-09")] = row
    state, tasks = finish(site.api, run)
    assert (state, set(tasks.values())) == ("success", {"success"})
    assert fixing(site, "2025-07-09") == [("2.78", "bnm_api", 2)]
    assert rows(site.home / "exports/MYOR/2025-07-10/v2/fixings.csv")[0]["rate"] == "2.78"


def test_a_hold_ends_by_itself_when_the_source_is_mended(site):
    site.bnm.portal_rates["2025-07-10"] = "2.57"
    set_clock(site.home, site.bnm, "2025-07-11 10:00")
    assert finish(site.api, site.api.trigger("myor_publish"))[0] == "failed"
    run = looking(site, 2)
    site.bnm.portal_rates.clear()
    assert finish(site.api, run)[0] == "success"
    assert [each[1:] for each in fixing(site, "2025-07-10")] == [("bnm_api", 1)]


def test_a_discrepancy_is_accepted_with_a_second_persons_approval(site):
    site.bnm.set_rate("2025-07-09", "2.79")
    run = site.api.trigger("myor_accept", benchmark="MYOR", reference_date="2025-07-09", reason="immaterial")
    assert "warns no more" in answer(site.airflow, "approver", run)
    assert finish(site.api, run)[0] == "success"
    people = "SELECT detail->>'actor', detail->>'approver' FROM ledger.events WHERE kind = 'accepted'"
    assert sql(site.url, people) == [("admin", "approver")]
