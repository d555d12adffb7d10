"""`myor reconcile`."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from myor.cli.file_options import reads_files
from myor.cli.options import First, FormatOption, Last, OptionalBenchmarkName
from myor.cli.output import Format, print_rows, say, warn
from myor.cli.session import conclude, open_store
from myor.errors import Reported, SourceError, UsageError
from myor.oversight.accepted_differences import AcceptedDifferences
from myor.oversight.comparison import Comparison, computed_figures
from myor.oversight.file_comparison import compare_file
from myor.oversight.reconcile import reconcile_with_bnm
from myor.publishing.daily.state import load_state
from myor.settings import load_settings
from myor.sources.files.kinds.figures import read_published_figures
from myor.sources.files.kinds.rates import read_history
from myor.sources.files.options import ReadingOptions
from myor.sources.files.tables.roles import across_files
from myor.store.daily_figures import figures_by_day

commands = typer.Typer()


@commands.command()
@reads_files
def reconcile(
    file: Annotated[
        Path | None,
        typer.Argument(help="A publisher's index values and term rates. Without it, BNM is asked."),
    ] = None,
    benchmark: OptionalBenchmarkName = None,
    first: First = None,
    last: Last = None,
    methodology: Annotated[
        str | None, typer.Option(help="For a file. By default the one that fits it best.", show_default=False)
    ] = None,
    rates: Annotated[
        Path | None, typer.Option(help="For a file: compute on these rates, not the store.")
    ] = None,
    format: FormatOption = Format.TABLE,
    *,
    options: ReadingOptions,
) -> None:
    """Compare our index and term rates with a publisher's, and list the differences. Exits 1 if any."""
    if file is None:
        if rates or methodology or options.columns or options.ignore_columns:
            raise UsageError(
                "--rates, --methodology and --column go with a file of a publisher's figures. Name the file."
            )
        with open_store() as store:
            benchmarks = store.settings.published_benchmarks(benchmark)
            found, failures = {}, []
            for each in benchmarks:
                try:
                    found[each.name] = reconcile_with_bnm(store, each, first, last)
                except (SourceError, Reported) as failure:
                    failures.append(failure)
            try:
                _report(found, format)
            finally:
                conclude(store, failures)
        return
    if benchmark is None:
        raise UsageError("Say which benchmark the file is for, with --benchmark.")
    settings = load_settings()
    chosen = settings.benchmark(benchmark) if rates else settings.published_benchmark(benchmark)
    with across_files(options) as shared:
        theirs = read_published_figures(file, chosen, shared)
        history = read_history(rates, chosen, options=shared) if rates else None
    in_span = {
        day: each for day, each in theirs.figures.items() if (first or date.min) <= day <= (last or date.max)
    }
    compared = partial(compare_file, file.name, replace(theirs, figures=in_span), chosen)
    if history:
        result = compared(partial(computed_figures, history), methodology)
        comparisons = result.comparisons
    else:
        with open_store() as store:
            result = compared(partial(figures_by_day, store, chosen.name), methodology)
            allowance = AcceptedDifferences(load_state(store, chosen), result.methodology)
            comparisons = [allowance.applied_to(each) for each in result.comparisons]
    _report({chosen.name: comparisons}, format, result.notes, result.warnings)


def _report(
    found: dict[str, list[Comparison]],
    format: Format,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> None:
    rows = [
        {"benchmark": name, **vars(each), "difference": each.ours - each.theirs}
        for name, comparisons in found.items()
        for each in comparisons
        if not each.matches
    ]
    if rows or format is not Format.TABLE:
        print_rows(["benchmark", "date", "figure", "ours", "theirs", "difference", "source"], rows, format)
    # After the table, which could push them off the screen.
    for note in notes:
        say(note)
    for warning in warnings:
        warn(warning)
    for name, comparisons in found.items():
        matching = sum(each.matches for each in comparisons)
        say(
            f"{name}: {matching} of {len(comparisons)} figures match."
            if comparisons
            else f"{name}: there were no figures to compare, so nothing was checked."
        )
    if rows:
        raise typer.Exit(1)
