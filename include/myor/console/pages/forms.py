"""The console's forms. Each starts or answers a run, and goes on to Today, which follows it."""

from typing import Annotated, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Form, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse
from starlette.datastructures import UploadFile

from myor.console.access import CurrentVisitor
from myor.console.actions import ACTION_DAGS, dag_conf, dag_of
from myor.console.airflow_api import AirflowAsVisitor
from myor.console.rendering import reading
from myor.dag_names import CALENDAR_IMPORT
from myor.errors import InputError
from myor.formatting import csv_text
from myor.publishing.changes.gazette import propose_gazette
from myor.settings import load_settings
from myor.sources.files.grid import InputFile
from myor.sources.files.kinds.holidays import MAX_BYTES, read_holidays
from myor.sources.files.options import DateOrder, ReadingOptions
from myor.store.approvals import request_of

router = APIRouter()


async def _form_fields(request: Request) -> dict[str, str]:
    return {
        name: value for name, value in (await request.form(max_files=0)).items() if isinstance(value, str)
    }


FormFields = Annotated[dict[str, str], Depends(_form_fields)]


@router.post("/act/{remedy}")
async def act(request: Request, airflow: AirflowAsVisitor, remedy: str, form: FormFields) -> Response:
    if remedy not in ACTION_DAGS:
        raise InputError(f"The console has no action {remedy}. Reload the page and try again.")
    benchmark = load_settings().published_benchmark(form.get("benchmark") or "MYOR").name
    return _follow(request, await airflow.start(dag_of(remedy, benchmark), dag_conf(remedy, form)))


@router.post("/calendar/days")
async def declare_days(request: Request, airflow: AirflowAsVisitor, form: FormFields) -> Response:
    """A day to close, a day to open, or both, which moves a holiday."""
    close, reopen = form.get("close", ""), form.get("open", "")
    days = (
        {"date": close, "action": "close", "also_open": reopen}
        if close
        else {"date": reopen, "action": "open"}
    )
    return _follow(request, await airflow.start(dag_of("calendar", ""), dag_conf("calendar", form | days)))


@router.post("/calendar/import")
async def import_holidays(request: Request, airflow: AirflowAsVisitor) -> Response:
    length = request.headers.get("Content-Length", "")
    if not length.isdecimal() or int(length) > MAX_BYTES:
        raise InputError(
            f"A list of holidays may have {MAX_BYTES // 10**6} MB at most. Upload only the list."
        )
    async with request.form(max_files=1) as form:
        upload, reason, order = form.get("file"), str(form.get("reason", "")), form.get("date_order")
        if not isinstance(upload, UploadFile) or not upload.filename:
            raise InputError("The form has no file. Go back and choose the list of holidays.")
        file = InputFile(upload.filename, await upload.read())
    warnings: list[str] = []
    options = ReadingOptions(next((each for each in DateOrder if each == order), None), warn=warnings.append)
    holidays = await run_in_threadpool(_checked_list, file, options, reason)
    filled = {"holidays": holidays, "reason": reason, "caution": " ".join(warnings)}
    return _follow(request, await airflow.start(CALENDAR_IMPORT, filled))


def _checked_list(file: InputFile, options: ReadingOptions, reason: str) -> str:
    """The list as plain CSV for the DAG's form. One that the DAG would refuse is refused now."""
    holidays = read_holidays(file, options)
    with reading() as store:
        propose_gazette(store, holidays, reason)
    return csv_text(["date", "name"], ({"date": day, "name": name} for day, name in holidays.items()))


@router.post("/answer")
async def answer(
    request: Request,
    airflow: AirflowAsVisitor,
    visitor: CurrentVisitor,
    run: Annotated[str, Form(pattern=r"^[\w.-]+/[^\x00]+$")],
    choice: Annotated[Literal["approve", "reject"], Form()],
) -> Response:
    await run_in_threadpool(_require_a_request, run, visitor.name if choice == "approve" else None)
    await airflow.answer(run, approve=choice == "approve")
    return _follow(request, run)


def _require_a_request(run_id: str, approver: str | None) -> None:
    """The DAG refuses a requester's own approval too, but only after it has used up the request."""
    with reading() as store:
        asked = request_of(store, run_id)
    if asked is None:
        raise InputError("That run has not asked for approval. Reload Today.")
    if approver and store.settings.is_own_approval(asked.requester, approver):
        raise InputError("You asked for this change, so another person must approve it. It is still waiting.")


def _follow(request: Request, run_id: str) -> Response:
    return RedirectResponse(f"{request.scope['root_path']}/?{urlencode({'run': run_id})}", 303)
