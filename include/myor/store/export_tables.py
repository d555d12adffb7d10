"""The rows of the export files, in their order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from myor.formatting import Row
from myor.store.database import Store
from myor.store.ledger import BONDS

Tables = Mapping[str, tuple[Sequence[str], Sequence[Row]]]


@dataclass(frozen=True)
class ExportTable:
    """One of a benchmark's views. `history` says whether `latest/` holds all its days."""

    name: str
    order: str
    history: bool = True


RATE_TABLES = (
    ExportTable("fixings", "reference_date"),
    ExportTable("indexes", 'index_date, methodology COLLATE "C", lookback, method COLLATE "C"'),
    ExportTable("term_rates", 'publication_date, methodology COLLATE "C", days'),
)


BOND_TABLES = (
    ExportTable("bond_levels", 'publication_date, family COLLATE "C", bucket COLLATE "C"'),
    ExportTable("bond_constituents", 'code COLLATE "C"', history=False),
    ExportTable("bond_exclusions", 'code COLLATE "C"', history=False),
)


def export_tables_of(benchmark: str) -> Sequence[ExportTable]:
    return BOND_TABLES if benchmark == BONDS else RATE_TABLES


def version_tables(store: Store, version: Row) -> Tables:
    """The rows of one version, which is a row of `ledger.all_versions`."""
    key = (version["benchmark"], version["publication_date"], version["version"])
    return {
        sheet.name: _select(
            store, f"published.all_{sheet.name}", "(benchmark, publication_date, version)", key, sheet
        )
        for sheet in export_tables_of(version["benchmark"])
    }


def current_rows(store: Store, benchmark: str, sheet: ExportTable) -> tuple[list[str], list[Row]]:
    """Every day's current rows."""
    return _select(store, f"published.{sheet.name}", "benchmark", benchmark, sheet)


def _select(
    store: Store, view: str, key: str, value: object, sheet: ExportTable
) -> tuple[list[str], list[Row]]:
    return store.sheet(f"SELECT * FROM {view} WHERE {key} = %s ORDER BY {sheet.order}", value)
