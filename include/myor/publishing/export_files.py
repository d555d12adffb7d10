"""The bytes of a version's export files. They depend on the ledger alone, so a rebuild is identical."""

import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC

from myor.cells import Row, as_text, write_csv
from myor.store.database import REHEARSAL_NOTICE, Store
from myor.store.ledger import BONDS

CHECKSUMS = "SHA256SUMS"
DOCUMENT = "publication.json"
WORKBOOK = "publication.xlsx"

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


def file_names(benchmark: str) -> list[str]:
    return [*(f"{sheet.name}.csv" for sheet in sheets_of(benchmark)), DOCUMENT, WORKBOOK]


def version_tables(store: Store, version: Row) -> Tables:
    """The rows of one version, which is a row of `ledger.all_versions`."""
    key = (version["benchmark"], version["publication_date"], version["version"])
    return {
        sheet.name: _select(
            store, f"ledger.all_{sheet.name}", "(benchmark, publication_date, version)", key, sheet
        )
        for sheet in sheets_of(version["benchmark"])
    }


def render(store: Store, version: Row, *, with_history: bool = False) -> dict[str, bytes]:
    """Every file of the version's folder, by name."""
    tables = version_tables(store, version)
    csv_tables = dict(tables)
    for sheet in sheets_of(version["benchmark"]) if with_history else ():
        if sheet.history:
            csv_tables[sheet.name] = _select(
                store, f"published.{sheet.name}", "benchmark", version["benchmark"], sheet
            )
    files = {f"{name}.csv": _csv(columns, rows) for name, (columns, rows) in csv_tables.items()}
    files[DOCUMENT] = (json.dumps(_document(version, tables), default=as_text, indent=2) + "\n").encode()
    files[WORKBOOK] = _workbook(version, tables)
    files[CHECKSUMS] = checksums(files)
    return files


def publication_document(store: Store, version: Row) -> Row:
    """What `publication.json` holds."""
    return _document(version, version_tables(store, version))


def _document(version: Row, tables: Tables) -> Row:
    return {**version, **{name: rows for name, (_, rows) in tables.items()}}


def checksums(files: Mapping[str, bytes]) -> bytes:
    """In the form that `sha256sum --check` reads."""
    listed = sorted(files.keys() - {CHECKSUMS})
    return "".join(f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in listed).encode()


def _select(store: Store, view: str, key: str, value: object, sheet: Sheet) -> tuple[list[str], list[Row]]:
    columns, rows = store.table(f"SELECT * FROM {view} WHERE {key} = %s ORDER BY {sheet.order}", value)
    return columns, [dict(zip(columns, row, strict=True)) for row in rows]


def _csv(columns: Sequence[str], rows: Sequence[Row]) -> bytes:
    text = io.StringIO()
    write_csv(text, columns, rows)
    return text.getvalue().encode()


def _workbook(version: Row, tables: Tables) -> bytes:
    import xlsxwriter

    about: list[Row] = [{"field": name, "value": value} for name, value in version.items()]
    if version["rehearsal"]:
        about.insert(0, {"field": "notice", "value": REHEARSAL_NOTICE})
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"created": version["published_at"].astimezone(UTC).replace(tzinfo=None)})
        bold = book.add_format({"bold": True})
        for name, (columns, rows) in {"publication": (["field", "value"], about), **tables}.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, columns, bold)
            sheet.freeze_panes(1, 0)
            for across, column in enumerate(columns):
                cells = [row[column] for row in rows]
                sheet.set_column(across, across, min(60, 2 + max(map(len, [column, *map(as_text, cells)]))))
                for down, cell in enumerate(cells, 1):
                    if type(cell) is int:
                        sheet.write_number(down, across, cell)
                    elif cell is not None:
                        # Decimals too: a spreadsheet's number is a float, which keeps only 15 digits.
                        sheet.write_string(down, across, as_text(cell))
    return output.getvalue()
