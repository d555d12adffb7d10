"""One loan's interest, as `myor interest` gives it on the published rates."""

import re
from functools import partial
from http import HTTPStatus
from typing import Annotated, Any, NamedTuple

from fastapi import APIRouter, Query, Request, Response
from pydantic import AfterValidator, Field, create_model

from myor.api import examples, replies
from myor.api.parameters import REPEATABLE, BenchmarkName, Formatted
from myor.api.reader import reader_of
from myor.api.replies import ApiError, Reply
from myor.api.routes.benchmarks import nothing_published
from myor.errors import InputError, UsageError
from myor.interest import InterestCalculator
from myor.interest.statement import TEXT_TERMS, Statement, TextTerm, loan_from_text, statement
from myor.interest.terms import REQUIRED_TERMS
from myor.rates.history import RateHistory
from myor.store.database import Store
from myor.store.published.history import NothingPublished, history_version, published_history
from myor.store.published.versions import provisional_dates

MAX_YEARS = 50
MAX_TEXT = 64

router = APIRouter(prefix="/v1")

_MEANINGS = {
    "start": "The first day of the loan",
    "end": f"The day it ends, which earns nothing. At most {MAX_YEARS} years on",
    "notional": "The principal at the start",
    "spread": "Percent a year, added after compounding",
    "lookback": "Use the rate of this many business days before",
    "shift": "With a lookback, take the weights from those days too",
    "lockout": "This many last business days repeat the rate before them",
    "payment_delay": "Pay this many business days after the end",
    "adjust": "Move the dates by Modified Following",
    "floor": "The lowest daily rate, in percent",
    "rate_decimals": "Round the compounded percentage first",
    "rules": "BPAM's calculator, which is the default, or the markets'",
    "as_of": "Accrue up to this date, on the rates as they now stand",
    "frequency": "Split the loan into periods of this length",
    "averaging": "How the daily rates are combined",
    "adjustment_spread": "Percent a year, added like the spread and reported apart",
    "ceiling": "The highest all-in rate, in percent. The rebate is shown as `ibra`",
    "payment_roll": "Move only the payment off a closed day",
    "principal": "The principal from a date on. It may be repeated",
}
_EXAMPLE_LOAN = {"start": "2025-09-16", "end": "2026-03-16", "notional": "1000000"}
# The longest first, so that the adjustment spread is not taken for `adjust`.
_TERM_IN_WORDS = re.compile(
    rf"\b({'|'.join(sorted(TEXT_TERMS, key=len, reverse=True))})".replace("_", "[ _]")
)


class Output(Formatted):
    methodology: str | None = Field(
        None, description="Whose index values to show: bpam (the default) or bnm."
    )
    explain: bool = Field(False, description="List every day of the loan.")


class CachedHistory(NamedTuple):
    stamp: object
    history: RateHistory


def _readable(term: TextTerm, text: str) -> str:
    """Unlike a cell of a book, an empty parameter is refused: it is usually a script's unset variable."""
    try:
        if 0 < len(text.strip()) <= MAX_TEXT:
            term.read(text.strip())
            return text
    except (ValueError, KeyError, ArithmeticError):
        pass
    raise ValueError(f"give {term.form}")


def _field(name: str, term: TextTerm) -> Any:
    text: Any = Annotated[str, AfterValidator(partial(_readable, term))]
    description = f"{_MEANINGS[name]}. Give {term.form}."
    if name in REQUIRED_TERMS:
        return text, Field(description=description, examples=[_EXAMPLE_LOAN[name]])
    return (list[text] if name in REPEATABLE else text) | None, Field(None, description=description)


_TermFields: Any = create_model("Terms", **{name: _field(name, term) for name, term in TEXT_TERMS.items()})


class Terms(Output, _TermFields):
    """The command's own list of terms, so that the two cannot drift apart."""


@router.get("/{benchmark}/interest", responses=examples.responses(examples.INTEREST, provisional=False))
async def interest(request: Request, benchmark: BenchmarkName, terms: Annotated[Terms, Query()]) -> Response:
    """What a loan earns. With a `frequency`, `data` has a list of `periods`.

    `provisional` is true if an amount rests on a rate that is not final yet.
    """
    reader = reader_of(request)
    pairs = [(name, text) for name, text in request.query_params.multi_items() if name in TEXT_TERMS]

    def work(store: Store) -> Reply:
        history = _history(store, reader.benchmark(store, benchmark), request.app.state.histories)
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


def _history(store: Store, benchmark: str, kept: dict[str, CachedHistory]) -> RateHistory:
    """Built again only after a change, which each request checks for in its own snapshot."""
    stamp, last = history_version(store, benchmark), kept.get(benchmark)
    if last is None or last.stamp != stamp:
        try:
            last = kept[benchmark] = CachedHistory(stamp, published_history(store, benchmark).rate_history())
        except NothingPublished:
            raise nothing_published(benchmark) from None
    return last.history


def _refusal(error: InputError) -> ApiError:
    """The calculator's messages name the term at fault first, in words."""
    status = HTTPStatus.BAD_REQUEST if isinstance(error, UsageError) else HTTPStatus.UNPROCESSABLE_ENTITY
    message = str(error).replace("--as-of ", "as_of=")
    named = _TERM_IN_WORDS.search(message.replace("as-of", "as_of"))
    parameter = named[0].replace(" ", "_") if named else None
    return ApiError(status, f"{parameter}: {message}" if parameter else message, parameter)


def _reply(store: Store, priced: Statement, output: Output) -> Reply:
    extra_fields = {"rehearsal": store.rehearsal}
    if output.format == "csv":
        return replies.many(store, *priced.as_table(extra_fields, output.explain), "csv")
    last_used = [each.fixing_dates[1] for each in priced.periods if each.fixing_dates]
    open_days = provisional_dates(store, priced.periods[0].calculator.history.benchmark.name)
    provisional = any(day <= used for day in open_days for used in last_used)
    return replies.document(store, priced.as_document(extra_fields, output.explain), provisional=provisional)
