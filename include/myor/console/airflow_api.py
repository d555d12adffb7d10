"""Airflow's own REST API, called as the visitor, so that its rights and its audit log apply as they do in its UI."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import quote

import httpx
from fastapi import Depends, Request

from myor.console.rendering import airflow_root
from myor.errors import MyorError

SERVER = "myor.airflow"


class AirflowRefused(MyorError):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Run:
    """`run_id` is dag_id/run_id, as the ledger records it."""

    run_id: str
    state: str
    form: Mapping[str, Any]
    tasks: Mapping[str, str | None]
    paused: bool


class AirflowClient:
    """The console runs inside the API server, so a call needs no address and never leaves the process."""

    def __init__(self, request: Request) -> None:
        self._request = request

    async def start(self, dag: str, form: Mapping[str, object]) -> str:
        run = await self._call("POST", f"/dags/{dag}/dagRuns", {"logical_date": None, "conf": form})
        return f"{dag}/{run['dag_run_id']}"

    async def run(self, run_id: str) -> Run:
        run = await self._call("GET", _path(run_id))
        tasks = (await self._call("GET", f"{_path(run_id)}/taskInstances"))["task_instances"]
        paused = run["state"] == "queued" and (await self._call("GET", f"/dags/{run['dag_id']}"))["is_paused"]
        states = {each["task_id"]: each["state"] for each in tasks}
        return Run(run_id, run["state"], run["conf"] or {}, states, paused)

    async def awaiting_approval(self) -> list[str]:
        query = "task_id=approve&state=awaiting_input&response_received=false&order_by=created_at"
        found = (await self._call("GET", f"/dags/~/dagRuns/~/hitlDetails?{query}"))["hitl_details"]
        return [f"{each['task_instance']['dag_id']}/{each['task_instance']['dag_run_id']}" for each in found]

    async def answer(self, run_id: str, *, approve: bool) -> None:
        answer = {"chosen_options": ["Approve" if approve else "Reject"], "params_input": {}}
        await self._call("PATCH", f"{_path(run_id)}/taskInstances/approve/-1/hitlDetails", answer)

    async def _call(self, method: str, path: str, body: object = None) -> Any:
        request = self._request
        passed_on = ("Authorization", "Cookie", "Referer")
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(request.scope[SERVER], raise_app_exceptions=False),
            base_url=f"{request.url.scheme}://{request.url.netloc}{airflow_root(request)}/api/v2",
            headers={name: request.headers[name] for name in passed_on if name in request.headers},
        ) as client:
            reply = await client.request(method, path, json=body)
        if not reply.is_success:
            raise AirflowRefused(reply.status_code, _explained(reply))
        return reply.json()


AirflowAsVisitor = Annotated[AirflowClient, Depends(AirflowClient)]


def _path(run_id: str) -> str:
    dag, _, run = run_id.partition("/")
    return f"/dags/{quote(dag, safe='')}/dagRuns/{quote(run, safe='')}"


def _explained(reply: httpx.Response) -> str:
    if reply.status_code in (401, 403):
        return "Airflow does not allow your login to do that. Ask its administrator for the right."
    if reply.status_code == 409 and reply.request.method == "PATCH":
        return "Somebody has already answered this request."
    try:
        detail = reply.json()["detail"]
    except (ValueError, KeyError):
        detail = "the cause is in its API server's log"
    return f"Airflow answered {reply.status_code}: {str(detail).rstrip('.')}."
