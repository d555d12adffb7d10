"""`myor interest`."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from myor.books.book import read_loans, read_principals
from myor.books.calculators import Calculators
from myor.cli.file_options import reads_files
from myor.cli.loan import print_book, print_loan
from myor.cli.options import BenchmarkName, FormatOption, date_option, decimal_option
from myor.cli.output import Format
from myor.errors import InputError, UsageError
from myor.formatting import Row
from myor.interest import InterestCalculator, Loan
from myor.interest.statement import statement
from myor.interest.term_kinds import Choice, Term
from myor.interest.terms import PARAMETERS, loan_from_text
from myor.rates.definitions import Benchmark
from myor.rates.history import RateHistory
from myor.settings import load_settings
from myor.sources.files.kinds.rates import read_history
from myor.sources.files.options import ReadingOptions, SpreadUnit
from myor.sources.files.tables.roles import across_files

commands = typer.Typer()


def _option(term: Term) -> Any:
    flag, help = _flags([term.parameter]), term.meaning
    match term.kind:
        case "date":
            return Annotated[date | None, date_option(help=help)]
        case "amount" | "percent":
            return Annotated[Decimal | None, decimal_option(help=help)]
        case "count":
            return Annotated[int | None, typer.Option(metavar="N", help=help)]
        case "switch":
            return Annotated[bool | None, typer.Option(flag, help=help)]
    if isinstance(term, Choice):
        return Annotated[str | None, typer.Option(metavar="|".join(term.choices), help=help)]
    return Annotated[list[str] | None, typer.Option(metavar="DATE=AMOUNT", help=help)]


def _flags(names: list[str]) -> str:
    return ", ".join(f"--{name.replace('_', '-')}" for name in names)


def _takes_terms(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command an option for each loan term. Its parameter `terms` gets those that were given."""

    @wraps(command)
    def with_terms(**given: Any) -> None:
        terms = {name: value for name in PARAMETERS if (value := given.pop(name)) is not None}
        command(**given, terms=terms)

    own = list(signature(command).parameters.values())
    at = [each.name for each in own].index("terms")
    own[at : at + 1] = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=_option(term))
        for name, term in PARAMETERS.items()
    ]
    with_terms.__signature__ = Signature(own)  # type: ignore[attr-defined]
    return with_terms


@commands.command()
@reads_files
@_takes_terms
def interest(
    benchmark_name: BenchmarkName,
    rates: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Daily rates to use in place of the published ones.")
    ] = None,
    loans: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A book to price: columns id and the options below.")
    ] = None,
    principals: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The book's changes of principal: columns id, date, principal."),
    ] = None,
    spread_unit: Annotated[
        SpreadUnit | None,
        typer.Option(
            case_sensitive=False, help="The unit of a book's spreads, if their header does not state it."
        ),
    ] = None,
    *,
    terms: dict[str, Any],
    explain: Annotated[bool, typer.Option("--explain", help="List every day of the period.")] = False,
    methodology: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Whose index values to show: bpam (the default) or bnm."),
    ] = None,
    carry_forward: Annotated[
        bool, typer.Option("--carry-forward", help="Fill a day missing from --rates with the rate before it.")
    ] = False,
    format: FormatOption = Format.TABLE,
    options: ReadingOptions,
) -> None:
    """Work out the interest, or Islamic profit, on one loan or a book of them."""
    settings = load_settings()
    benchmark = settings.benchmark(benchmark_name)
    benchmark.methodology(methodology)  # refuses a wrong one before a database is started
    if carry_forward and rates is None:
        raise UsageError("--carry-forward fills the gaps in a file, so it needs --rates FILE.")
    extra = [name for name in terms if name != "as_of"] + (["explain"] if explain else [])
    if loans is not None and extra:
        way_out = " Give changes of principal with --principals FILE." if "principal" in terms else ""
        raise UsageError(f"With --loans each row gives its own terms. Leave out {_flags(extra)}.{way_out}")
    if loans is None and principals is not None:
        raise UsageError("--principals goes with --loans. For one loan, give --principal DATE=AMOUNT.")
    if loans is None and spread_unit is not None:
        raise UsageError("--spread-unit goes with --loans. For one loan, give --spread in percent.")
    with across_files(replace(options, spread_unit=spread_unit)) as shared:
        subject = (
            _checked_loan(terms, benchmark)
            if loans is None
            else read_loans(loans, shared, terms.get("as_of"))
        )
        changes = None if principals is None else read_principals(principals, shared)
        from_file = rates and read_history(rates, benchmark, carry_forward=carry_forward, options=shared)
    history, extra_fields = (from_file, {}) if from_file else _published_rates(benchmark)
    if isinstance(subject, Loan):
        print_loan(
            statement(InterestCalculator(history, methodology), subject), extra_fields, explain, format
        )
        return

    def history_of(other: Benchmark) -> RateHistory:
        if rates is None:
            return _published_rates(other)[0]
        raise InputError(
            f"The benchmark is {other.name}, but {rates} is read as {benchmark.name} rates. "
            f"Price this row in a run of its own, or leave out --rates to use the published rates."
        )

    book = subject if changes is None else subject.with_principals(changes, history.calendar)
    print_book(Calculators(history, settings.benchmark, history_of, methodology), book, extra_fields, format)


def _checked_loan(terms: dict[str, Any], benchmark: Benchmark) -> Loan:
    if missing := [name for name, term in PARAMETERS.items() if term.required and name not in terms]:
        raise UsageError(f"Give {_flags(missing)} for one loan, or --loans FILE for a book.")
    changes = [("principal", text) for text in terms.pop("principal", [])]
    return loan_from_text([*((name, str(value)) for name, value in terms.items()), *changes], benchmark)


def _published_rates(benchmark: Benchmark) -> tuple[RateHistory, Row]:
    """The store's history, and the field that marks every row of output if it is a rehearsal's."""
    if benchmark.feed is None:
        raise UsageError(f"myor does not publish {benchmark.name}. Give its rates with --rates FILE.")
    # The database's driver would slow a run on files.
    from myor.cli.read_only import open_as_reader
    from myor.store.published.history import published_history

    with open_as_reader() as store:
        history = published_history(store, benchmark.name).rate_history()
        return history, {"rehearsal": True} if store.rehearsal else {}
