"""`myor compute`."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from myor.cli.file_options import reads_files
from myor.cli.options import BenchmarkName, FormatOption, parse_date, parse_decimal
from myor.cli.output import Format, print_rows, warn
from myor.errors import UsageError, some_of
from myor.formatting import Row
from myor.rates.index import Index, compute_index
from myor.rates.term_rates import term_rates
from myor.settings import load_settings
from myor.sources.files.kinds.rates import read_history
from myor.sources.files.options import ReadingOptions

commands = typer.Typer()


@commands.command()
@reads_files
def compute(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="Daily rates in percent: CSV, XLSX, JSON or HTML; - for a pipe."),
    ],
    benchmark_name: BenchmarkName,
    methodology: Annotated[
        str | None, typer.Option(metavar="NAME", help="For MYOR and MYOR-i: bpam (the default) or bnm.")
    ] = None,
    lookback: Annotated[
        int, typer.Option(metavar="N", help="Give the index that lags by N business days.")
    ] = 0,
    shift: Annotated[
        bool, typer.Option("--shift", help="With --lookback, shift the observation period.")
    ] = False,
    anchor: Annotated[
        str | None, typer.Option(metavar="DATE=VALUE", help="A known index value, in place of the base.")
    ] = None,
    carry_forward: Annotated[
        bool, typer.Option("--carry-forward", help="Fill a missing business day with the rate before it.")
    ] = False,
    format: FormatOption = Format.TABLE,
    *,
    options: ReadingOptions,
) -> None:
    """Compute the index and term rates from a file of rates. Needs no database."""
    benchmark = load_settings().benchmark(benchmark_name)
    rules = benchmark.methodology(methodology)
    known_value = None if anchor is None else _parse_anchor(anchor)
    history = read_history(file, benchmark, carry_forward=carry_forward, options=options)
    index = compute_index(history, rules.name, lookback=lookback, shift=shift, anchor=known_value)
    # Term rates do not depend on the base, and an anchor with few digits must not blur them.
    plain = compute_index(history, rules.name)
    print_rows(["date", "base_date", "index", "index_full", *rules.tenors], _rows(index, plain), format)
    # Last, where a long table cannot push them off the screen.
    for warning in filter(None, _warnings(index)):
        warn(warning)


def _parse_anchor(text: str) -> tuple[date, Decimal]:
    day, equals, value = text.partition("=")
    if not equals:
        raise UsageError(f"Write --anchor as DATE=VALUE, such as 2022-05-05=1.0107, not {text!r}.")
    return parse_date(day.strip()), parse_decimal(value)


def _rows(index: Index, plain: Index) -> Iterator[Row]:
    for each in index.values():
        rates = term_rates(plain, each.date) if each.date <= plain.days[-1] else {}
        yield {
            "date": each.date,
            "base_date": index.base_date,
            "index": each.value,
            "index_full": each.value_full,
            **{tenor: term.rate for tenor, term in rates.items()},
        }


def _warnings(index: Index) -> Iterator[str | None]:
    history = index.history
    yield index.warning
    if history.carried_forward:
        yield f"The previous day's rate is carried forward to {some_of(sorted(history.carried_forward))}."
    yield history.calendar.caveat(history.days[0], index.days[-1])
