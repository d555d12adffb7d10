"""JSON replies and saved web pages, which are parsed whole."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any

from myor.errors import InputError
from myor.sources.files.grid import (
    MAX_COLUMNS,
    MEGABYTE,
    ROOM_FOR_TITLES,
    Cell,
    Grid,
    InputFile,
    Line,
    Number,
    too_many,
)

MAX_DOCUMENT_BYTES = 32 * MEGABYTE
MAX_DOCUMENT_ROWS = 500_000
MAX_DOCUMENT_CELLS = 3_000_000
MAX_TABLES = 1000
MAX_EXPONENT = 40

NOT_SPACE = re.compile(r"\S")
AS_CSV = "Save the table as CSV"


def _refuse_over_limits(file: InputFile, rows: int, cells: int, max_rows: int) -> None:
    if rows > (limit := min(max_rows, MAX_DOCUMENT_ROWS)) + ROOM_FOR_TITLES:
        raise too_many(file.name, limit, "rows, empty ones included", AS_CSV)
    if cells > MAX_DOCUMENT_CELLS:
        raise too_many(file.name, MAX_DOCUMENT_CELLS, "cells, empty ones included", AS_CSV)


def json_grids(file: InputFile, text: str, max_rows: int) -> list[Grid]:
    """A list of records, bare or under a key such as BNM's `data`; or a record on each line."""
    _refuse_over_limits(file, text.count("{"), text.count(",") + text.count("["), max_rows)
    try:
        documents = _json_documents(text)
    except (ValueError, RecursionError, ArithmeticError) as error:
        raise InputError(f"{file.name} is not valid JSON: {error}. Save it again.") from None
    records = [record for document in documents for record in _records(document)]
    if not records:
        raise InputError(f"{file.name} holds no records. Check the dates that it was saved for.")
    if not all(isinstance(record, dict) for record in records):
        raise InputError(f'{file.name} must hold a list of objects, bare or under "data".')
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > MAX_COLUMNS:
        raise InputError(f"{file.name} has more than {MAX_COLUMNS:,} different keys, which is the limit.")
    _refuse_over_limits(file, len(records), len(records) * len(keys), max_rows)

    def lines() -> Iterator[Line]:
        yield 0, keys
        for number, record in enumerate(records, 1):
            yield number, [_json_cell(record.get(key)) for key in keys]

    return [Grid(lines, "record", size=len(records))]


def _json_documents(text: str) -> list[Any]:
    decoder = json.JSONDecoder(
        parse_float=Decimal, parse_int=Decimal, parse_constant=str, object_pairs_hook=_object
    )
    documents, at = [], 0
    while start := NOT_SPACE.search(text, at):
        document, at = decoder.raw_decode(text, start.start())
        documents.append(document)
        if not isinstance(document, dict | list):
            break
    return documents


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if record.setdefault(key, value) != value:
            raise ValueError(f"an object has two values for {key!r}")
    return record


def _records(document: Any) -> list[Any]:
    if isinstance(document, dict):
        lists = [value for value in document.values() if isinstance(value, list)]
        document = document.get("data", lists[0] if len(lists) == 1 else document)
    return document if isinstance(document, list) else [document]


def _json_cell(value: object) -> Cell:
    if isinstance(value, Decimal) and abs(value.adjusted()) <= MAX_EXPONENT:
        return Number(value)
    if isinstance(value, list | dict):
        return "{...}"
    return "" if value is None else str(value)


def html_grids(file: InputFile, text: str, max_rows: int) -> list[Grid]:
    """A grid for each table on the page, numbered from 1 as if it were a sheet."""
    from lxml import etree

    lowered = text.lower()
    _refuse_over_limits(file, lowered.count("<tr"), text.count("<") - text.count("</"), max_rows)
    if lowered.count("<table") > MAX_TABLES:
        raise too_many(file.name, MAX_TABLES, "tables", AS_CSV)
    page = etree.fromstring(text.encode(), etree.HTMLParser(encoding="utf-8", remove_comments=True))
    tables = [] if page is None else list(page.iter("table"))
    if not tables:
        raise InputError(f"{file.name} is a page with no table. Save it again once the figures show.")
    for line_break in page.iter("br"):
        line_break.tail = f" {line_break.tail or ''}"
    etree.strip_elements(page, "script", "style", "sup", with_tail=False)
    title = page.findtext(".//title") or ""
    return [
        Grid(
            partial(_html_lines, file, table),
            "row",
            str(number),
            caption=title,
            size=len(table.findall("tr")) + len(table.findall("*/tr")),
        )
        for number, table in enumerate(tables, 1)
    ]


def _html_lines(file: InputFile, table: Any) -> Iterator[Line]:
    spanning: dict[int, tuple[int, str]] = {}  # by place: the last row that a cell covers, and its text
    count = 0
    for number, cells in enumerate(_html_rows(table), 1):
        spanning = {at: span for at, span in spanning.items() if span[0] >= number}
        at = 0
        for cell in cells:
            text, last_row = " ".join("".join(cell.itertext()).split()), number + _span(cell, "rowspan") - 1
            for part in range(min(_span(cell, "colspan"), MAX_COLUMNS + 1 - at)):
                while at in spanning:
                    at += 1
                spanning[at] = (last_row, "" if part else text)
        # A few cells that span many can make a small page a huge table.
        count += max(spanning) + 1
        _refuse_over_limits(file, 0, count, MAX_DOCUMENT_ROWS)
        yield number, [spanning[at][1] if at in spanning else "" for at in range(max(spanning) + 1)]


def _html_rows(table: Any) -> Iterator[list[Any]]:
    """BNM's portal puts its header cells straight into <thead>, with no <tr>."""
    parts = ((part, *part.iterchildren("tr")) for part in table.iterchildren("*"))
    for row in chain([table], chain.from_iterable(parts)):
        if cells := list(row.iterchildren("th", "td")):
            yield cells


def _span(cell: Any, name: str) -> int:
    span = cell.get(name, "").strip()
    return max(1, int(span)) if span.isdecimal() and len(span) < 6 else 1
