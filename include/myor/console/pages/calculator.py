"""The form of `myor interest`."""

import re
from collections.abc import Mapping

from fastapi import APIRouter, Request, Response

from myor.console.pages import book
from myor.console.rendering import csv_download, reading, render
from myor.errors import MyorError
from myor.interest import InterestCalculator, report
from myor.interest.statement import Statement, statement
from myor.interest.terms import FACILITY_TERMS, PARAMETERS, TERMS, loan_from_text
from myor.store.database import Store
from myor.store.published.history import published_history

router = APIRouter()
router.include_router(book.router)


@router.get("/calculator")
def calculator(request: Request) -> Response:
    form = dict(request.query_params)
    with reading() as store:
        benchmark = store.settings.benchmark(form.get("benchmark", "MYOR"))
        result, fault = None, None
        try:
            if form.keys() - {"benchmark"}:
                result = _shown(_price(store, form))
        except MyorError as error:
            fault = str(error)
        labels = report.labels(benchmark, form.get("averaging", "compound"))
        shown = {
            "terms": TERMS.values(),
            "facility_terms": FACILITY_TERMS,
            "labels": labels,
            "result": result,
            "fault": fault,
        }
        return render(request, store, "calculator.html", form=form, benchmark=benchmark, **shown)


@router.get("/calculator.csv")
def calculator_csv(request: Request) -> Response:
    with reading() as store:
        priced = _price(store, request.query_params)
        name = f"{priced.rows[0]['benchmark']}-{priced.loan.start}-{priced.loan.end}.csv"
        return csv_download(store, name, priced.day_fields, priced.days())


def _price(store: Store, form: Mapping[str, str]) -> Statement:
    benchmark = store.settings.published_benchmark(form.get("benchmark", "MYOR"))
    terms = [(name, text) for name, text in form.items() if name in PARAMETERS]
    changes = re.sub(r"\s*=\s*", "=", form.get("principals", "")).replace(";", " ").split()
    loan = loan_from_text([*terms, *(("principal", change) for change in changes)], benchmark)
    return statement(InterestCalculator(published_history(store, benchmark.name).rate_history()), loan)


def _shown(priced: Statement) -> dict[str, object]:
    parts = [field for field in priced.fields if field.endswith("_part")]
    return {
        "loan": priced.loan,
        "rows": priced.rows,
        "period_fields": [*report.main_fields(priced.fields), *parts],
        "total": sum(period.interest for period in priced.periods),
        "unfinished": priced.periods[-1].status != "complete",
        "notes": priced.notes,
        "days": priced.days(),
    }
