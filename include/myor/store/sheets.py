"""The rows of the export files, in their order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from myor.cells import Row
from myor.store.database import Store
from myor.store.ledger import BONDS

Tables = Mapping[str, tuple[Sequence[str], Sequence[Row]]]


@dataclass(frozen=True)
class Sheet:
    """One of a benchmark's views. `history` says whether `latest/` holds all its days."""

    name: str
    order: str
    history: bool = True


RATE_SHEETS = (
    Sheet("fixings", "reference_date"),
    Sheet("indexes", 'index_date, methodology COLLATE "C", lookback, method COLLATE "C"'),
    Sheet("term_rates", 'publication_date, methodology COLLATE "C", days'),
)


BOND_SHEETS = (
    Sheet("bond_levels", 'publication_date, family COLLATE "C", bucket COLLATE "C"'),
    Sheet("bond_constituents", 'code COLLATE "C"', history=False),
    Sheet("bond_exclusions", 'code COLLATE "C"', history=False),
)


def sheets_of(benchmark: str) -> Sequence[Sheet]:
    return BOND_SHEETS if benchmark == BONDS else RATE_SHEETS


def version_tables(store: Store, version: Row) -> Tables:
    """The rows of one version, which is a row of `ledger.all_versions`."""
    key = (version["benchmark"], version["publication_date"], version["version"])
    return {
        sheet.name: _select(
            store, f"published.all_{sheet.name}", "(benchmark, publication_date, version)", key, sheet
        )
        for sheet in sheets_of(version["benchmark"])
    }


def whole_sheet(store: Store, benchmark: str, sheet: Sheet) -> tuple[list[str], list[Row]]:
    """Every day's current rows."""
    return _select(store, f"published.{sheet.name}", "benchmark", benchmark, sheet)


def _select(store: Store, view: str, key: str, value: object, sheet: Sheet) -> tuple[list[str], list[Row]]:
    return store.sheet(f"SELECT * FROM {view} WHERE {key} = %s ORDER BY {sheet.order}", value)
