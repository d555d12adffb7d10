"""One loan's interest, as `myor interest` gives it on the published rates."""

from functools import partial
from http import HTTPStatus
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import AfterValidator, Field, create_model

from myor.api import examples, replies
from myor.api.parameters import REPEATABLE, BenchmarkName, Formatted
from myor.api.reader import reader_of
from myor.api.replies import ApiError, Reply
from myor.api.routes.benchmarks import nothing_published
from myor.errors import InputError, RatesMissing, UsageError
from myor.interest import InterestCalculator
from myor.interest.statement import Statement, statement
from myor.interest.term_kinds import UNREADABLE, Term
from myor.interest.terms import PARAMETERS, loan_from_text
from myor.store.database import Store
from myor.store.published.history import NothingPublished
from myor.store.published.versions import provisional_dates
from myor.web.calculator import MAX_TEXT, MAX_YEARS

router = APIRouter(prefix="/v1")

_EXAMPLE_LOAN = {"start": "2025-09-16", "end": "2026-03-16", "notional": "1000000"}


class Output(Formatted):
    methodology: str | None = Field(
        None, description="Whose index values to show: bpam (the default) or bnm."
    )
    explain: bool = Field(False, description="List every day of the loan.")


def _readable(term: Term, text: str) -> str:
    """Unlike a cell of a book, an empty parameter is refused: it is usually a script's unset variable."""
    try:
        if 0 < len(text.strip()) <= MAX_TEXT:
            term.read(text.strip())
            return text
    except UNREADABLE:
        pass
    raise ValueError(f"give {term.form}")


def _field(name: str, term: Term) -> Any:
    text: Any = Annotated[str, AfterValidator(partial(_readable, term))]
    description = f"{term.meaning} Give {term.form}."
    if term.required:
        return text, Field(description=description, examples=[_EXAMPLE_LOAN[name]])
    return (list[text] if name in REPEATABLE else text) | None, Field(None, description=description)


_TermFields: Any = create_model("Terms", **{name: _field(name, term) for name, term in PARAMETERS.items()})


class Terms(Output, _TermFields):
    """The command's own list of terms, so that the two cannot drift apart."""


@router.get("/{benchmark}/interest", responses=examples.responses(examples.INTEREST, provisional=False))
async def interest(request: Request, benchmark: BenchmarkName, terms: Annotated[Terms, Query()]) -> Response:
    """What a loan of at most 50 years earns. With a `frequency`, `data` has a list of `periods`.

    `provisional` is true if an amount rests on a rate that is not final yet.
    """
    reader = reader_of(request)
    pairs = [(name, text) for name, text in request.query_params.multi_items() if name in PARAMETERS]

    def work(store: Store) -> Reply:
        name = reader.benchmark(store, benchmark)
        try:
            history = request.app.state.histories.get(store, name)
        except NothingPublished:
            raise nothing_published(name) from None
        try:
            calculator = InterestCalculator(history, terms.methodology)
        except UsageError as error:
            raise ApiError.of("methodology", str(error)) from None
        try:
            loan = loan_from_text(pairs, history.benchmark)
            if (loan.end - loan.start).days > MAX_YEARS * 366:
                raise ApiError.of("end", f"a loan may run for at most {MAX_YEARS} years.")
            return _reply(store, statement(calculator, loan), terms)
        except InputError as error:
            raise _refusal(error) from None

    return await reader.answer(request, work)


def _refusal(error: InputError) -> ApiError:
    status = HTTPStatus.BAD_REQUEST if isinstance(error, UsageError) else HTTPStatus.UNPROCESSABLE_ENTITY
    message = error.advising("as_of={}") if isinstance(error, RatesMissing) else str(error)
    return ApiError(status, f"{error.term}: {message}" if error.term else message, error.term)


def _reply(store: Store, priced: Statement, output: Output) -> Reply:
    extra_fields = {"rehearsal": store.rehearsal}
    if output.format == "csv":
        return replies.many(store, *priced.as_table(extra_fields, output.explain), "csv")
    last_used = [each.fixing_dates[1] for each in priced.periods if each.fixing_dates]
    open_days = provisional_dates(store, priced.periods[0].calculator.history.benchmark.name)
    provisional = any(day <= used for day in open_days for used in last_used)
    return replies.document(store, priced.as_document(extra_fields, output.explain), provisional=provisional)
