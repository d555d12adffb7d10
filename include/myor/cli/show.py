"""`myor show`."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated

import typer

from myor.cells import Row
from myor.cli.options import FormatOption, OptionalBenchmarkName, date_option
from myor.cli.output import Format, print_json, print_rows
from myor.cli.session import chosen_names, open_store
from myor.publishing.exports.files import publication_document
from myor.publishing.publication import Publication, find_publication

commands = typer.Typer()


@commands.command()
def show(
    benchmark: OptionalBenchmarkName = None,
    day: Annotated[
        date | None, date_option("--date", help="The publication date. By default the latest.")
    ] = None,
    version: Annotated[
        int | None, typer.Option(help="By default the current one.", show_default=False)
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Print a publication: the rate, the indexes and the term rates."""
    with open_store() as store, store.snapshot():
        rates = [each.name for each in store.settings.published_benchmarks()]
        # With nothing stored, looking for the first benchmark's publication says what to do.
        names = [name for name in chosen_names(store, benchmark) if benchmark or name in rates] or rates[:1]
        found = [find_publication(store, name, day, version) for name in names]
        if format is Format.JSON:
            print_json([publication_document(store, each.version) for each in found])
        elif format is Format.CSV:
            rows = [{**each.version, **row} for each in found for row in _figure_rows(each)]
            print_rows(
                ["benchmark", "publication_date", "version", *_FIGURE_COLUMNS, "rehearsal"], rows, format
            )
        else:
            print_publications(found)


_FIGURE_COLUMNS = ["figure", "methodology", "date", "value", "value_full", "base_date"]


def print_publications(publications: Sequence[Publication]) -> None:
    for publication in publications:
        version = publication.version
        title = (
            f"{version['benchmark']}  {version['publication_date']}  version {version['version']}  "
            f"published {version['published_at']:%Y-%m-%d %H:%M:%S}{'  REHEARSAL' * version['rehearsal']}\n"
            f"{version['kind'].capitalize()}: {version['reason']}"
        )
        print_rows(_FIGURE_COLUMNS, _figure_rows(publication), Format.TABLE, title)
        print(flush=True)


def _figure_rows(publication: Publication) -> list[Row]:
    """`date` is the rate's reference date, an index's date, or the start of a term rate's window."""
    content = publication.content
    rows: list[Row] = [
        {"figure": "rate", "date": row["reference_date"], "value": row["rate"]}
        for row in content.rows("fixings")
    ]
    for row in sorted(content.rows("indexes"), key=lambda row: (row["lookback"], row["method"])):
        figure = "index" if row["method"] == "plain" else f"{row['method']} {row['lookback']}"
        rows.append({**row, "figure": figure, "date": row["index_date"]})
    for row in sorted(content.rows("term_rates"), key=lambda row: row["days"]):
        rows.append({**row, "figure": row["tenor"], "date": row["start_date"], "value": row["rate"]})
    for row in content.rows("bond_levels"):
        figure = f"{row['family']} {row['bucket']}"
        rows.append(
            {"figure": figure, "date": publication.version["publication_date"], "value": row["level"]}
        )
    return sorted(rows, key=lambda row: row.get("methodology") == "bnm")
