"""The form of `myor interest`."""

from collections.abc import Mapping

from fastapi import APIRouter, Request, Response

from myor.console.rendering import csv_download, reading, render
from myor.errors import MyorError
from myor.interest import InterestCalculator, report
from myor.interest.statement import TEXT_TERMS, Statement, loan_from_text, statement
from myor.publishing.standing import published_history
from myor.store.database import Store

router = APIRouter()


@router.get("/calculator")
def calculator(request: Request) -> Response:
    form = dict(request.query_params)
    with reading() as store:
        benchmark = store.settings.benchmark(form.get("benchmark", "MYOR"))
        result, fault = None, None
        try:
            if form.keys() - {"benchmark"}:
                priced = _price(store, form)
                result = {"summary": priced.rows[0], "notes": priced.notes, "days": priced.days()}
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
        priced = _price(store, request.query_params)
        name = f"{priced.rows[0]['benchmark']}-{priced.loan.start}-{priced.loan.end}.csv"
        return csv_download(store, name, priced.day_fields, priced.days())


def _price(store: Store, form: Mapping[str, str]) -> Statement:
    benchmark = store.settings.benchmark(form.get("benchmark", "MYOR"))
    loan = loan_from_text([(name, text) for name, text in form.items() if name in TEXT_TERMS], benchmark)
    return statement(InterestCalculator(published_history(store, benchmark)), loan)
