"""`myor show`."""

from datetime import date
from typing import Annotated

import typer

from myor.cli.options import FormatOption, OptionalBenchmarkName, date_option
from myor.cli.output import Format, print_json, print_rows
from myor.cli.read_only import open_as_reader, stored_name
from myor.formatting import Row
from myor.publishing.exports.files import publication_document
from myor.publishing.publication import series_name
from myor.store.database import Store
from myor.store.published.versions import find_version, stored_names

commands = typer.Typer()

_FIGURE_COLUMNS = ["figure", "methodology", "date", "value", "value_full", "base_date"]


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
    with open_as_reader() as store:
        found = [find_version(store, name, day, version) for name in _names(store, benchmark)]
        documents = [publication_document(store, each) for each in found]
    if format is Format.JSON:
        print_json(documents)
    elif format is Format.CSV:
        rows = [{**each, **row} for each in documents for row in _figure_rows(each)]
        print_rows(["benchmark", "publication_date", "version", *_FIGURE_COLUMNS, "rehearsal"], rows, format)
    else:
        for document in documents:
            _print_document(document)


def _names(store: Store, name: str | None) -> list[str]:
    if name is not None:
        return [stored_name(store.settings, name)]
    rates = [each.name for each in store.settings.published_benchmarks()]
    # With nothing stored, looking for the first benchmark's publication says what to do.
    return [each for each in stored_names(store) if each in rates] or rates[:1]


def _print_document(document: Row) -> None:
    """`document` is a version's row, with a list of rows for each of its tables."""
    title = (
        f"{document['benchmark']}  {document['publication_date']}  version {document['version']}  "
        f"published {document['published_at']:%Y-%m-%d %H:%M:%S}{'  REHEARSAL' if document['rehearsal'] else ''}\n"
        f"{document['kind'].capitalize()}: {document['reason']}"
    )
    print_rows(_FIGURE_COLUMNS, _figure_rows(document), Format.TABLE, title)
    print(flush=True)


def _figure_rows(document: Row) -> list[Row]:
    """`date` is the rate's reference date, an index's date, or the start of a term rate's window."""
    rows: list[Row] = [
        {"figure": "rate", "date": row["reference_date"], "value": row["rate"]}
        for row in document.get("fixings", ())
    ]
    for row in sorted(document.get("indexes", ()), key=lambda row: (row["lookback"], row["method"])):
        rows.append({**row, "figure": series_name(row), "date": row["index_date"]})
    for row in sorted(document.get("term_rates", ()), key=lambda row: row["days"]):
        rows.append({**row, "figure": row["tenor"], "date": row["start_date"], "value": row["rate"]})
    for row in document.get("bond_levels", ()):
        figure = f"{row['family']} {row['bucket']}"
        rows.append({"figure": figure, "date": document["publication_date"], "value": row["level"]})
    return sorted(rows, key=lambda row: row.get("methodology") == "bnm")
