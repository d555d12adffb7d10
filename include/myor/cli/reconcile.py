"""`myor reconcile`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from myor.cli.file_options import (
    ColumnOption,
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    IgnoreColumnOption,
    SheetOption,
    reading_options,
)
from myor.cli.options import First, FormatOption, Last, OptionalBenchmarkName
from myor.cli.output import Format, print_rows, say, warn
from myor.cli.session import open_store
from myor.errors import InputError, UsageError
from myor.oversight.alerts import send_pending
from myor.oversight.comparison import Comparison, FiguresByDay, compare, computed_figures, published_figures
from myor.oversight.reconcile import reconcile_with_bnm
from myor.settings import load_settings
from myor.sources.files.kinds.figures import read_published_figures
from myor.sources.files.kinds.rates import read_history

commands = typer.Typer()


@commands.command()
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
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    column: ColumnOption = None,
    ignore_column: IgnoreColumnOption = None,
) -> None:
    """Compare our index and term rates with a publisher's, and list the differences. Exits 1 if any."""
    if file is None:
        if rates or methodology:
            raise UsageError(
                "--rates and --methodology go with a file of a publisher's figures. Name the file."
            )
        with open_store() as store:
            benchmarks = store.settings.published_benchmarks(benchmark)
            found = {each.name: reconcile_with_bnm(store, each, first, last) for each in benchmarks}
            send_pending(store)
        _report(found, format)
        return
    if benchmark is None:
        raise UsageError("Say which benchmark the file is for, with --benchmark.")
    chosen, options = (
        load_settings().benchmark(benchmark),
        reading_options(date_order, decimal, encoding, sheet, column, ignore_column),
    )
    names = [chosen.methodology(methodology).name] if methodology else list(chosen.methodologies)
    theirs = {
        day: figures
        for day, figures in read_published_figures(file, chosen, options).items()
        if (first or date.min) <= day <= (last or date.max)
    }
    if rates:
        history = read_history(rates, chosen, options=options)
        ours = {name: computed_figures(history, name) for name in names}
    else:
        with open_store() as store:
            ours = {name: published_figures(store, chosen, name) for name in names}
    _report({chosen.name: _compare_file(ours, theirs, file)}, format)


def _compare_file(ours: dict[str, FiguresByDay], theirs: FiguresByDay, file: Path) -> list[Comparison]:
    found = {name: compare(figures, theirs, file.name) for name, figures in ours.items()}
    best = max(found, key=lambda name: sum(each.matches for each in found[name]))
    if not found[best]:
        raise InputError(
            f"None of the figures in {file} is for a day that we have. Check the benchmark and the span."
        )
    say(f"Compared under the {best} methodology.")
    if skipped := sum(map(len, theirs.values())) - len(found[best]):
        warn(f"{skipped} of the file's figures have none of ours to compare with.")
    return found[best]


def _report(found: dict[str, list[Comparison]], format: Format) -> None:
    rows = [
        {"benchmark": name, **vars(each), "difference": each.ours - each.theirs}
        for name, comparisons in found.items()
        for each in comparisons
        if not each.matches
    ]
    if rows or format is not Format.TABLE:
        print_rows(["benchmark", "date", "figure", "ours", "theirs", "difference", "source"], rows, format)
    for name, comparisons in found.items():
        matching = sum(each.matches for each in comparisons)
        say(
            f"{name}: {matching} of {len(comparisons)} figures match."
            if comparisons
            else f"{name}: there were no figures to compare."
        )
    if rows:
        raise typer.Exit(1)
