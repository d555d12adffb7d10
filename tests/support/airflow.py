"""An Airflow that belongs to someone else, with the package added as the manual says."""

import os
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import quote, urlsplit

from myor.services.airflow import LocalAirflow, airflow_version
from myor.services.loopback import wait_until
from myor.settings import Settings
from myor.store.embedded import EmbeddedServer
from tests.support.cli import myor
from tests.support.postgres import sql
from tests.support.runs import PATIENCE, remember, set_clock

TEMPLATE = "airflow"
_LOGIN = {"login": "their_pipeline", "password": "p@ss w/rd"}


def create_template(postgres):
    """Migrates Airflow's database once. Each Airflow then gets a copy."""
    variables = {"AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": _sqlalchemy_url(postgres.server.url(TEMPLATE))}
    subprocess.run([sys.executable, "-m", "airflow", "db", "migrate"], env=os.environ | variables, check=True)
    sql(
        postgres.server.url(),
        "CREATE USER their_pipeline PASSWORD %s IN ROLE myor_writer",
        _LOGIN["password"],
    )


def _sqlalchemy_url(url):
    return url.replace("://", "+psycopg2://", 1)


class ExistingAirflow(LocalAirflow):
    """The store comes from a Connection, whose role owns no table."""

    def __init__(self, home, metadata_url):
        super().__init__(Settings(home=home))
        self.metadata_url = metadata_url

    def environment(self):
        return super().environment() | {
            # Empty, so that the services take these from `settings.env`.
            "MYOR_BNM_API_URL": "",
            "MYOR_BNM_PORTAL_URL": "",
            "MYOR_AIRFLOW_DATABASE_URL": "",
            "MYOR_CONNECTION_ID": "rates_db",
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": _sqlalchemy_url(self.metadata_url),
            "AIRFLOW__CORE__DAGS_FOLDER": str(self.folder / "dags"),
            "AIRFLOW__CORE__PLUGINS_FOLDER": str(self.folder / "plugins"),
            "AIRFLOW__CORE__MIN_SERIALIZED_DAG_UPDATE_INTERVAL": "0",
        }


@contextmanager
def existing_airflow(postgres, home):
    server = EmbeddedServer(home)
    with postgres.new_database(TEMPLATE) as metadata_url:
        airflow = ExistingAirflow(home, metadata_url)
        remember(home, schedule=False)
        installed = myor(
            "install-dags", "--dags", home / "airflow/dags", "--plugins", home / "airflow/plugins"
        )
        assert installed.status == 0
        try:
            server.start()
            (server.data / f"airflow-{airflow_version()}").touch()  # so that it is not migrated again
            airflow.start(print)
            airflow.supervisor._call("stopProcess", "myor:monitor")  # nothing restarts a frozen service here
            airflow.api().call("POST", "/connections", {"connection_id": "rates_db", "conn_type": "postgres"})
            yield airflow
        finally:
            airflow.supervisor.stop()
            server.stop()


class Site:
    """One test's use of a running Airflow, with a store, a BNM and alert channels of its own."""

    def __init__(self, airflow, desk, alerts):
        self.airflow, self.api, self.home = airflow, airflow.api(), airflow.settings.home
        self.desk, self.bnm, self.alerts = desk, desk.bnm, alerts
        address = urlsplit(desk.url)
        store = {"host": address.hostname, "port": address.port, "schema": address.path[1:]}
        connection = {"connection_id": "rates_db", "conn_type": "postgres"}
        self.api.call("PATCH", "/connections/rates_db", connection | store | _LOGIN)
        remember(self.home, bnm_api_url=self.bnm.url, bnm_portal_url=self.bnm.url, **alerts.settings)
        remember(self.home, http_attempts=1, poll_seconds=0.3, look_seconds=1)
        self.at(self.bnm.now.replace(tzinfo=None).isoformat())

    def at(self, moment):
        self.desk.at(moment)
        set_clock(self.home, self.bnm, moment)

    def alert(self, kind):
        return wait_until(lambda: self.alerts.posted(kind), f"the {kind} alert", PATIENCE)[-1]

    def announced(self):
        events = self.api.call("GET", "/assets/events?order_by=timestamp&limit=100")["asset_events"]
        return [
            (e["extra"]["publication_date"], e["extra"]["version"]) for e in events if e["name"] == "MYOR"
        ]

    def runs(self, dag_id="~", query=""):
        """Their paths, oldest first."""
        runs = self.api.call("GET", f"/dags/{dag_id}/dagRuns?order_by=id&limit=100&{query}")["dag_runs"]
        return [f"/dags/{run['dag_id']}/dagRuns/{quote(run['dag_run_id'], safe='')}" for run in runs]

    def nth_run(self, dag_id, number):
        return wait_until(lambda: self.runs(dag_id)[number - 1 :], f"run {number} of {dag_id}", PATIENCE)[0]

    def clean_up(self):
        """Leaves no run and no Asset event to the next test."""
        remember(self.home, schedule=False)

        def is_unscheduled():
            dags = self.api.call("GET", "/dags?limit=100")["dags"]
            for token in (
                scheduled := {each["file_token"] for each in dags if each["next_dagrun_run_after"]}
            ):
                self.api.session.put(f"{self.api.url}/api/v2/parseDagFile/{token}")
            return not scheduled

        def is_idle():
            for run in (active := self.runs(query="state=queued&state=running")):
                self.api.call("PATCH", run, {"state": "failed"})
            return not active

        wait_until(is_unscheduled, "the schedules to go", PATIENCE)
        wait_until(is_idle, "the runs to end", PATIENCE)
        sql(self.airflow.metadata_url, "DELETE FROM asset_event; DELETE FROM dag_run")
