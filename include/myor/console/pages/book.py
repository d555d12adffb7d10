"""The form of `myor interest --loans`. Nothing is kept: the page that answers an upload holds its result."""

import csv
import io
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from pathlib import PurePath

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from myor.books.book import read_loans, read_principals
from myor.books.calculators import Calculators
from myor.books.pricing import BookPricing, book_text
from myor.console.rendering import reading, render
from myor.errors import InputError
from myor.interest import report
from myor.rates.definitions import Benchmark
from myor.rates.history import RateHistory
from myor.sources.files.grid import MEGABYTE, InputFile
from myor.sources.files.options import DateOrder, DecimalMark, ReadingOptions
from myor.sources.files.tables.roles import across_files
from myor.store.database import Store
from myor.store.published.history import published_history

router = APIRouter()

MAX_UPLOAD_MB, MAX_RESULT_MB = 5, 25
# What a browser's form adds to the files that it sends.
FORM_BYTES = 16_384
SHOWN_ROWS, SHOWN_REFUSALS = 20, 100
_TOO_LARGE = "Split the book, or price it with `myor interest --loans`."


@dataclass
class PricedBook:
    """`result` is the CSV that the command prints, in base64, and `rows` its first rows."""

    name: str = ""
    priced: int = 0
    result: str = ""
    rows: list[dict[str, str]] = field(default_factory=list)
    fields: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    rejected_summary: str | None = None


@router.get("/calculator/book")
def book_form(request: Request) -> Response:
    return _page(request, {})


@router.post("/calculator/book")
async def book_upload(request: Request) -> Response:
    # The server holds a body to its stated length, so nothing larger is ever read.
    length = request.headers.get("content-length", "")
    if not length.isdecimal() or int(length) > MAX_UPLOAD_MB * MEGABYTE + FORM_BYTES:
        fault = f"An upload may be {MAX_UPLOAD_MB} MB at most, and must state its length. {_TOO_LARGE}"
        return await run_in_threadpool(_page, request, {}, fault=fault)
    async with request.form(max_files=2, max_fields=10) as sent:
        form = {name: value.strip() for name, value in sent.items() if isinstance(value, str)}
        files = {
            name: InputFile(value.filename, await value.read())
            for name, value in sent.items()
            if isinstance(value, UploadFile) and value.filename
        }
    return await run_in_threadpool(_page, request, form, files)


def _page(
    request: Request,
    form: Mapping[str, str],
    files: Mapping[str, InputFile] | None = None,
    fault: str | None = None,
) -> Response:
    with reading() as store:
        outcome, benchmark = None, store.settings.benchmark(form.get("benchmark", "MYOR"))
        try:
            outcome = None if files is None else _price(store, form, files)
        except InputError as error:
            fault = str(error)
        shown = {"outcome": outcome, "fault": fault, "limit": MAX_UPLOAD_MB, "shown_refusals": SHOWN_REFUSALS}
        page = render(request, store, "book.html", form=form, benchmark=benchmark, **shown)
    page.status_code = 400 if fault else 200
    return page


def _price(store: Store, form: Mapping[str, str], files: Mapping[str, InputFile]) -> PricedBook:
    if "loans" not in files:
        raise InputError("Choose a file of loans.")
    outcome = PricedBook(f"{PurePath(files['loans'].name).stem}-priced.csv")
    try:
        as_of = date.fromisoformat(form["as_of"]) if form.get("as_of") else None
        options = ReadingOptions(
            date_order=DateOrder(form["date_order"]) if form.get("date_order") else None,
            decimal=DecimalMark(form["decimal"]) if form.get("decimal") else None,
            warn=outcome.warnings.append,
            ignore_columns=[header for each in form.get("ignore", "").split(";") if (header := each.strip())],
        )
    except ValueError:
        raise InputError("Check the as-of date, the date order and the decimal mark.") from None
    with across_files(options) as shared:
        book = read_loans(files["loans"], shared, as_of)
        changes = read_principals(files["principals"], shared) if "principals" in files else None

    def history_of(benchmark: Benchmark) -> RateHistory:
        name = store.settings.published_benchmark(benchmark.name).name
        return published_history(store, name).rate_history()

    history = history_of(store.settings.benchmark(form.get("benchmark", "MYOR")))
    if changes:
        book = book.with_principals(changes, history.calendar)

    def refuse(message: str) -> None:
        if len(outcome.refusals) < SHOWN_REFUSALS:
            outcome.refusals.append(message)

    calculators = Calculators(history, store.settings.benchmark, history_of)
    pricing = BookPricing(
        calculators, book.facility_terms, {"rehearsal": True} if store.rehearsal else {}, refuse
    )
    result = io.BytesIO()
    for piece in book_text(pricing, book.parts(), "csv"):
        if result.write(piece) and result.tell() > MAX_RESULT_MB * MEGABYTE:
            raise InputError(
                f"The result is larger than {MAX_RESULT_MB} MB, which is the limit here. {_TOO_LARGE}"
            )
    for note in pricing.notes():
        (outcome.warnings if note.warning else outcome.remarks).append(note.text)
    outcome.priced, outcome.rejected_summary = (
        pricing.done - pricing.refused,
        pricing.rejected_summary(book.table.name),
    )
    outcome.result, outcome.fields = b64encode(result.getvalue()).decode(), report.main_fields(pricing.fields)
    result.seek(0)
    outcome.rows = list(islice(csv.DictReader(io.TextIOWrapper(result, "utf-8", newline="")), SHOWN_ROWS))
    return outcome
