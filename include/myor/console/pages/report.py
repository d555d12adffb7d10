"""The record of a span, to read, print or download."""

import json
from decimal import Decimal

from fastapi import APIRouter, Request, Response

from myor.console.rendering import OptionalDate, download, reading, render, respond
from myor.formatting import as_text
from myor.oversight.report.builder import CSV_COLUMNS, Report, report_of
from myor.web.page import Chart, csv_file

router = APIRouter()


@router.get("/report")
def report_page(request: Request, first: OptionalDate = None, last: OptionalDate = None) -> Response:
    with reading() as store:
        report = report_of(store, first, last)
        return render(request, store, "report.html", report=report, chart=_delays(report))


@router.get("/report.csv")
def report_csv(request: Request, first: OptionalDate = None, last: OptionalDate = None) -> Response:
    with reading() as store:
        report = report_of(store, first, last)
        return respond(
            request,
            store,
            csv_file(store, f"report-{report.first}-{report.last}", CSV_COLUMNS, report.as_rows()),
        )


@router.get("/report.json")
def report_json(first: OptionalDate = None, last: OptionalDate = None) -> Response:
    with reading() as store:
        report = report_of(store, first, last)
    body = json.dumps(report.as_document(), default=as_text, indent=2)
    return download(f"report-{report.first}-{report.last}.json", body.encode())


def _delays(report: Report) -> Chart:
    by_day: dict[str, dict[str, object]] = {}
    for each in report.days:
        row = by_day.setdefault(str(each.publication_date), {"publication_date": each.publication_date})
        row[str(each.benchmark)] = round(Decimal(each.delay_seconds or 0) / 60, 1)
    rows, names = [by_day[day] for day in sorted(by_day)], [each.benchmark for each in report.summary]
    return Chart.of("Minutes after the due time (below zero is early)", rows, names)
