"""`myor show` and `myor status`."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated

import typer

from myor.cells import Row
from myor.cli.options import FormatOption, OptionalBenchmarkName, date_option
from myor.cli.output import Format, print_json, print_rows, say, warn
from myor.cli.session import chosen_names, open_store
from myor.orchestration.alerts import send_pending
from myor.publishing.bonds.status import bond_status
from myor.publishing.export_files import publication_document
from myor.publishing.lateness import record_lateness
from myor.publishing.publication import Publication, find_publication
from myor.publishing.status import Status, benchmark_status
from myor.store.database import Store
from myor.store.ledger import BONDS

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


@commands.command()
def status(
    benchmark: OptionalBenchmarkName = None,
    alert: Annotated[
        bool, typer.Option("--alert", help="Also send the alert for an overdue publication.")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Say whether today is out. Exits 1 when a publication is overdue."""
    with open_store() as store:
        statuses = [benchmark_status(store, each) for each in store.settings.published_benchmarks(benchmark)]
        rows = [_status_row(store, each) for each in statuses]
        bonds = bond_status(store) if benchmark is None else None
        if bonds:
            rows.append(
                {
                    "benchmark": BONDS,
                    **vars(bonds),
                    "overdue": bonds.state == "late",
                    "rehearsal": store.rehearsal,
                }
            )
        columns = (
            list(rows[0]) if format is not Format.TABLE else [name for name in rows[0] if name not in _DETAIL]
        )
        print_rows(columns, rows, format, f"{statuses[0].now:%A %Y-%m-%d %H:%M} in Kuala Lumpur")
        for text in dict.fromkeys(notice.text for each in statuses for notice in each.notices):
            warn(text)
        if bonds and bonds.late:
            warn(bonds.late.message)
        if not any(each.latest for each in statuses) and (store.settings.home / "demo").exists():
            say("This is the live store. For the demo's, run `myor --demo status`.")
        if alert:
            record_lateness(store)
            send_pending(store)
    if any(row["overdue"] for row in rows):
        raise typer.Exit(1)


_DETAIL = {"overdue", "due_at", "published_at", "next_run", "rehearsal"}


def _status_row(store: Store, status: Status) -> Row:
    version: Row = status.latest.version if status.latest else {}
    fixing: Row = (status.latest.fixing if status.latest else None) or {}
    return {
        "benchmark": status.benchmark.name,
        "state": status.state,
        "publication_date": version.get("publication_date"),
        "version": version.get("version"),
        "rate": fixing.get("rate"),
        "origin": fixing.get("origin"),
        "reconciliation": str(status.reconciliation or "not checked"),
        "overdue": bool(status.overdue_since),
        "due_at": status.due_at,
        "published_at": version.get("published_at"),
        "next_run": status.next_run,
        "rehearsal": store.rehearsal,
    }
