"""The bytes of a version's export files. They depend on the ledger alone, so a rebuild is identical."""

import hashlib
import io
import json
from collections.abc import Mapping
from datetime import UTC

from myor.formatting import Row, as_text, csv_text
from myor.store.database import REHEARSAL_NOTICE, Store
from myor.store.export_manifest import CHECKSUMS, DOCUMENT
from myor.store.export_tables import Tables, format_of, history_csv, version_tables

WORKBOOK = "publication.xlsx"


def file_names(version: Row) -> list[str]:
    tables = format_of(version).tables_of(version["benchmark"])
    return [*(f"{table.name}.csv" for table in tables), DOCUMENT, WORKBOOK]


def render(store: Store, version: Row, *, with_history: bool = False) -> dict[str, bytes]:
    """Every file of the version's folder, by name."""
    tables = version_tables(store, version)
    texts = {name: csv_text(columns, rows) for name, (columns, rows) in tables.items()}
    texts |= history_csv(store, version) if with_history else {}
    files = {f"{name}.csv": text.encode() for name, text in texts.items()}
    files[DOCUMENT] = (json.dumps(_document(version, tables), default=as_text, indent=2) + "\n").encode()
    files[WORKBOOK] = _workbook(version, tables)
    files[CHECKSUMS] = checksums(files)
    return files


def publication_document(store: Store, version: Row) -> Row:
    """What `publication.json` holds."""
    return _document(version, version_tables(store, version))


def _document(version: Row, tables: Tables) -> Row:
    return {**_fields(version), **{name: rows for name, (_, rows) in tables.items()}}


def _fields(version: Row) -> Row:
    return {name: version[name] for name in format_of(version).fields.split()}


def checksums(files: Mapping[str, bytes]) -> bytes:
    """In the form that `sha256sum --check` reads."""
    listed = sorted(files.keys() - {CHECKSUMS})
    return "".join(f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in listed).encode()


def _workbook(version: Row, tables: Tables) -> bytes:
    import xlsxwriter

    about: list[Row] = [{"field": name, "value": value} for name, value in _fields(version).items()]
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
