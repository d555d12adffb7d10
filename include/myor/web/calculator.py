"""One loan's interest, with the working as BPAM's calculator sheet sets it out. The address holds the loan."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from urllib.parse import urlencode

from myor.errors import InputError, RatesMissing, UsageError
from myor.interest import Accrual, InterestCalculator, report
from myor.interest.statement import Statement, statement
from myor.interest.terms import PARAMETERS, loan_from_text
from myor.rates.calendar import add_months
from myor.rates.definitions import Benchmark, Methodology
from myor.rates.history import RateHistory
from myor.store.published.history import NothingPublished
from myor.store.published.versions import provisional_dates
from myor.web.page import File, Page, PageRequest, csv_file

MAX_YEARS = 50
MAX_TEXT = 64
MAX_PRINCIPALS = 240
# Each row of the table costs exact arithmetic on all the days before it in its period.
MAX_DAYS_EXPLAINED = 740
# The days of a longer loan are listed only on request.
USUAL_DAYS_EXPLAINED = 370

# With the benchmark, these are the eight inputs of BPAM's calculator.
MAIN_TERMS = ("start", "end", "notional", "spread", "lookback", "shift", "adjust")
# BPAM's first illustration.
_EXAMPLE = {"notional": "1000000", "spread": "0", "lookback": "0", "shift": "true", "adjust": "true"}
_EXAMPLE_DATES = (date(2025, 9, 16), date(2026, 3, 16))
# The parameters of the HTTP API's route that are not terms of the loan.
_OPTIONS = ("benchmark", "methodology", "explain", "format")
_GROUPED_NUMBER = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?")

Pairs = Sequence[tuple[str, str]]


class ImpliedValue(NamedTuple):
    """The index on a closed `day`, from its value on the business day before."""

    day: date
    business_day: date
    reference_date: date
    rate: Decimal
    value_before: Decimal
    value: Decimal


class IndexWorking(NamedTuple):
    """The two values whose ratio is a period's growth, on one publisher's base."""

    methodology: Methodology
    base_date: date
    start: Decimal
    end: Decimal
    implied: list[ImpliedValue]


def calculator(request: PageRequest) -> Page | File:
    options, terms = _split(request.parameters)
    if options.get("format") == "csv":
        return calculator_csv(request)
    benchmark = request.store.settings.published_benchmark(options.get("benchmark", "MYOR"))
    result, fault, is_example = None, None, not terms
    try:
        history = _history(request, benchmark)
        terms = terms or _example(history)
        result = _shown(
            request, _price(history, terms, options.get("methodology")), options.get("explain") == "true"
        )
    except InputError as error:
        fault = error
    context = {
        "benchmark": benchmark,
        "terms": PARAMETERS,
        "main_terms": MAIN_TERMS,
        "form": {name: " ".join(_texts(terms, name)) for name in PARAMETERS},
        "address": urlencode([("benchmark", benchmark.name), *terms]),
        "is_example": is_example,
        "result": result,
        "fault": fault.advising("an as-of date of {}") if isinstance(fault, RatesMissing) else fault,
        "term_at_fault": fault and fault.term,
        "accruable_to": fault.accruable_to if isinstance(fault, RatesMissing) else None,
    }
    return Page("calculator.html", context, 400 if fault and not is_example else 200)


def calculator_csv(request: PageRequest) -> File:
    options, terms = _split(request.parameters)
    benchmark = request.store.settings.published_benchmark(options.get("benchmark", "MYOR"))
    priced = _price(_history(request, benchmark), terms, options.get("methodology"))
    if not _can_explain(priced):
        raise InputError(
            f"The days of a period longer than {MAX_DAYS_EXPLAINED} days are not listed here. "
            "Give a frequency, or use `myor interest --explain`."
        )
    name = f"{benchmark.name}-{priced.loan.start}-{priced.loan.end}"
    return csv_file(request.store, name, priced.day_fields, priced.days())


def _split(parameters: Pairs) -> tuple[dict[str, str], Pairs]:
    """The options, and the terms as `loan_from_text` reads them. It takes numbers as BPAM's sheet prints them."""
    options, terms = {}, []
    for name, written in parameters:
        text, kind = written.strip(), PARAMETERS[name].kind if name in PARAMETERS else None
        if name in _OPTIONS and text:
            options[name] = text
        elif name in ("principal", "principals"):
            changes = "=".join(part.strip() for part in text.split("=")).replace(";", " ").split()
            terms += [("principal", change) for change in changes]
        elif kind == "amount" and _GROUPED_NUMBER.fullmatch(text):
            terms.append((name, text.replace(",", "")))
        elif text:
            terms.append((name, text.removesuffix("%").strip() or text if kind == "percent" else text))
    return options, terms


def _texts(terms: Pairs, parameter: str) -> Iterator[str]:
    """What the form shows. A choice or a switch may be spelt in several ways, and the form has one of them."""
    term = PARAMETERS[parameter]
    for text in (text for name, text in terms if name == parameter):
        try:
            value = term.read(text) if term.kind in ("choice", "switch", "date") else text
        except ValueError:
            value = text
        yield str(value).lower() if isinstance(value, bool) else str(value)


def _history(request: PageRequest, benchmark: Benchmark) -> RateHistory:
    try:
        return request.histories.get(request.store, benchmark.name)
    except NothingPublished:
        raise InputError(f"No {benchmark.name} rate is published yet, so no loan can be priced.") from None


def _example(history: RateHistory) -> Pairs:
    first, last = history.days[0], history.days[-1]
    start, end = _EXAMPLE_DATES
    if not first <= start < end <= last:
        start, end = max(first, add_months(last, -3)), last
    return [("start", str(start)), ("end", str(end)), *_EXAMPLE.items()]


def _price(history: RateHistory, terms: Pairs, methodology: str | None) -> Statement:
    for name, text in terms:
        if len(name) > MAX_TEXT or len(text) > MAX_TEXT:
            raise UsageError(
                f"The {name[:MAX_TEXT]} has more than {MAX_TEXT} characters. Check it.", term=name
            )
    if sum(name == "principal" for name, _ in terms) > MAX_PRINCIPALS:
        raise UsageError(
            f"This page takes at most {MAX_PRINCIPALS} changes of principal. Use `myor interest` for more.",
            term="principal",
        )
    loan = loan_from_text(terms, history.benchmark)
    if (loan.end - loan.start).days > MAX_YEARS * 366:
        raise UsageError(f"A loan may run for at most {MAX_YEARS} years. Check the end.", term="end")
    return statement(InterestCalculator(history, methodology), loan)


def _can_explain(priced: Statement) -> bool:
    return all(period.days <= MAX_DAYS_EXPLAINED for period in priced.periods)


def _shown(request: PageRequest, priced: Statement, explain: bool) -> dict[str, object]:
    first, loan = priced.periods[0], priced.loan
    history = first.calculator.history
    last_used = max((each.fixing_dates[1] for each in priced.periods if each.fixing_dates), default=date.min)
    explain = explain or sum(period.days for period in priced.periods) <= USUAL_DAYS_EXPLAINED
    return {
        "loan": loan,
        "rows": priced.rows,
        "labels": report.labels(history.benchmark, loan.averaging),
        "period_fields": [
            *report.main_fields(priced.fields),
            *(f for f in priced.fields if f.endswith("_part")),
        ],
        "total": sum(period.interest for period in priced.periods),
        "unfinished": priced.periods[-1].status != "complete",
        "provisional": any(
            day <= last_used for day in provisional_dates(request.store, history.benchmark.name)
        ),
        "published_through": history.days[-1],
        # The working states each base, so the operator's advice on importing earlier rates is left out.
        "notes": [note for note in priced.notes if note.topic != "index_base"],
        "workings": list(_workings(first)) if not loan.frequency and first.index_values else [],
        "can_explain": _can_explain(priced),
        "days": priced.days() if explain and _can_explain(priced) else None,
    }


def _workings(accrual: Accrual) -> Iterator[IndexWorking]:
    history, dates = accrual.calculator.history, accrual.observation_dates or ()
    for name, methodology in sorted(history.benchmark.methodologies.items()):
        is_own = name == accrual.calculator.methodology.name
        index = (accrual.calculator if is_own else InterestCalculator(history, name)).lag_index(
            accrual.loan.lag
        )
        implied = []
        for day in (day for day in dates if day not in index.days):
            before = history.calendar.preceding(day)
            at, values = index.days.index(before), (index.on(before).value, index.on(day).value)
            implied.append(ImpliedValue(day, before, history.days[at], history.rates[at], *values))
        start, end = (index.on(day).value for day in dates)
        yield IndexWorking(methodology, index.base_date, start, end, implied)
