"""The few calls to Airflow's REST API that starting it and the demo need."""

from typing import Any
from urllib.parse import quote

import requests

from myor.errors import MyorError
from myor.services.loopback import loopback_session, wait_until


class AirflowApi:
    def __init__(self, url: str, user: str, password: str) -> None:
        self.url, self.user = url, user
        self.session = loopback_session()
        login = self._request("POST", "/auth/token", {"username": user, "password": password})
        self.session.headers["Authorization"] = f"Bearer {login['access_token']}"

    def call(self, method: str, path: str, body: object = None) -> Any:
        return self._request(method, f"/api/v2{path}", body)

    def _request(self, method: str, path: str, body: object) -> Any:
        try:
            reply = self.session.request(method, self.url + path, json=body, timeout=60)
        except requests.RequestException as error:
            raise MyorError(
                f"Airflow at {self.url} did not answer ({type(error).__name__}). "
                "See `myor status --services`, then run this again."
            ) from error
        if reply.status_code == requests.codes.unauthorized:
            raise MyorError(
                f"Airflow at {self.url} refused the login {self.user} (HTTP 401). Check that `myor user list` "
                "shows it, and that `myor status --services` shows this home's api-server as up."
            )
        if not reply.ok:
            raise MyorError(f"Airflow answered {reply.status_code} to {method} {path}: {reply.text[:300]}")
        return reply.json()

    def dag_ids(self) -> set[str]:
        return {dag["dag_id"] for dag in self.call("GET", "/dags?limit=100")["dags"]}

    def trigger(self, dag_id: str, **form: object) -> str:
        """Starts a run, and returns its path."""
        wait_until(lambda: dag_id in self.dag_ids(), f"Airflow to load the DAG {dag_id}")
        run = self.call("POST", f"/dags/{dag_id}/dagRuns", {"logical_date": None, "conf": form})
        return f"/dags/{dag_id}/dagRuns/{quote(run['dag_run_id'], safe='')}"

    def ended(self, run: str) -> str | None:
        """`success` or `failed`, or None while the run goes on."""
        state = self.call("GET", run)["state"]
        return str(state) if state in ("success", "failed") else None

    def task_states(self, run: str) -> dict[str, str | None]:
        return {
            each["task_id"]: each["state"]
            for each in self.call("GET", f"{run}/taskInstances")["task_instances"]
        }
