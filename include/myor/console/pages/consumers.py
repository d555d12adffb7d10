"""Who has which change, who is behind and why, and the buttons that start a delivery."""

from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from myor.console.airflow_api import AirflowAsVisitor, Run
from myor.console.pages.forms import FormFields
from myor.console.progress import Stage
from myor.console.rendering import reading, render
from myor.dag_names import DELIVER
from myor.delivery.consumers import load_consumers
from myor.delivery.owed import positions, span
from myor.errors import InputError
from myor.store.database import Store
from myor.store.events import failure_of_run
from myor.store.receipts import latest_receipts, names_sent_by

router = APIRouter()

_RECEIPTS_SHOWN = 50


@router.get("/consumers")
async def consumers_page(request: Request, airflow: AirflowAsVisitor, run: str = "") -> Response:
    followed = await airflow.run(run) if run.startswith(f"{DELIVER}/") else None
    return await run_in_threadpool(_page, request, followed)


def _page(request: Request, run: Run | None) -> Response:
    with reading() as store:
        try:
            consumers, fault = load_consumers(store.settings), None
        except InputError as error:
            consumers, fault = [], str(error)
        served = [each for each in consumers if not each.why_not_served(store.rehearsal)]
        stage = run and _stage(store, run)
        return render(
            request,
            store,
            "consumers.html",
            fault=fault,
            file=store.settings.consumers_file,
            today=store.settings.clock().date(),
            positions=sorted(positions(store, served), key=lambda each: each.warning is None),
            others=[each for each in consumers if each not in served or not each.terms.to],
            receipts=latest_receipts(store, _RECEIPTS_SHOWN),
            span=span,
            run=run,
            stage=stage,
            refresh_seconds=2 if stage and stage.state == "running" else 10,
        )


def _stage(store: Store, run: Run) -> Stage:
    sent = names_sent_by(store, run.run_id)
    if run.state == "success":
        return Stage(
            "done", f"Delivered: {', '.join(sent)}." if sent else "The run has ended, and sent no file."
        )
    if run.state == "failed":
        return Stage(
            "failed", failure_of_run(store, run.run_id) or "It was not delivered. The run's log says why."
        )
    if run.paused:
        return Stage("waiting", "Its DAG is paused, so it cannot start. Unpause the DAG in Airflow.")
    return Stage("running", "Airflow is sending it ...")


@router.post("/consumers/deliver")
async def start_delivery(request: Request, airflow: AirflowAsVisitor, form: FormFields) -> Response:
    run_id = await airflow.start(
        DELIVER, {name: form.get(name) or None for name in ("consumer", "again", "deleted")}
    )
    return RedirectResponse(f"{request.scope['root_path']}/consumers?{urlencode({'run': run_id})}", 303)
