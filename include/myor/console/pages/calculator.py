"""The form of `myor interest`."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from fastapi import APIRouter, Request, Response
from msgspec import structs
from pydantic import ValidationError, create_model

from myor.console.rendering import csv_download, reading, render
from myor.errors import InputError, MyorError
from myor.interest import Accrual, InterestCalculator, Loan, report
from myor.publishing.standing import published_history
from myor.store.database import Store

router = APIRouter()

_FIELDS: dict[str, Any] = {
    field.name: (field.type, ... if field.required else field.default) for field in structs.fields(Loan)
}
_LoanForm = create_model("LoanForm", **_FIELDS)


@router.get("/calculator")
def calculator(request: Request) -> Response:
    form = dict(request.query_params)
    with reading() as store:
        benchmark = store.settings.benchmark(form.get("benchmark", "MYOR"))
        result, fault = None, None
        try:
            if form.keys() - {"benchmark"}:
                accrual = _price(store, form)
                result = {
                    "summary": report.summary(accrual),
                    "notes": list(report.notes(accrual)),
                    "days": accrual.explain(),
                }
        except MyorError as error:
            fault = str(error)
        labels = report.labels(benchmark)
        return render(
            request,
            store,
            "calculator.html",
            form=form,
            benchmark=benchmark,
            labels=labels,
            result=result,
            fault=fault,
        )


@router.get("/calculator.csv")
def calculator_csv(request: Request) -> Response:
    with reading() as store:
        accrual = _price(store, request.query_params)
        name = f"{accrual.calculator.history.benchmark.name}-{accrual.loan.start}-{accrual.loan.end}.csv"
        return csv_download(store, name, report.DAY_FIELDS, map(asdict, accrual.explain()))


def _price(store: Store, form: Mapping[str, str]) -> Accrual:
    terms = {name: form[name].strip() for name in _FIELDS if form.get(name, "").strip()}
    try:
        loan = Loan(**dict(_LoanForm.model_validate(terms)))
    except ValidationError as error:
        names = dict.fromkeys(str(fault["loc"][0]).replace("_", " ") for fault in error.errors())
        raise InputError(
            f"Check the {', '.join(names)}. Write dates as YYYY-MM-DD, and numbers as 1000000.50, with no separators."
        ) from None
    history = published_history(store, store.settings.benchmark(form.get("benchmark", "MYOR")))
    return InterestCalculator(history).price(loan)
