"""JSON replies and saved web pages, which are parsed whole."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any

from myor.errors import InputError
from myor.sources.files.cells.dates import date_readings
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
    """Records in a list, at any depth, or one on each line. What stands beside the outer list is a title."""
    _refuse_over_limits(file, text.count("{"), text.count(",") + text.count("["), max_rows)
    try:
        documents, titles = _json_documents(text), list[str]()
        records = list(_records(documents[0] if len(documents) == 1 else documents, {}, titles))
    except (ValueError, RecursionError, ArithmeticError) as error:
        raise InputError(f"{file.name} is not valid JSON: {error}. Save it again.") from None
    if not records:
        raise InputError(f"{file.name} holds no records. Check the dates that it was saved for.")
    if not all(isinstance(record, dict) for record in records):
        raise InputError(f'{file.name} must hold a list of objects, such as [{{"date": "2025-07-08", ...}}].')
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > MAX_COLUMNS:
        raise InputError(f"{file.name} has more than {MAX_COLUMNS:,} different keys, which is the limit.")
    _refuse_over_limits(file, len(records), len(records) * len(keys), max_rows)

    def lines() -> Iterator[Line]:
        yield 0, keys
        for number, record in enumerate(records, 1):
            yield number, [_json_cell(record.get(key)) for key in keys]

    return [Grid(lines, "record", caption=". ".join(titles), size=len(records))]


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


def _records(node: Any, inherited: dict[str, Any], titles: list[str], listed: bool = False) -> Iterator[Any]:
    """An object in a list is a record, unless it has no date and holds records. Those then get its values."""
    if isinstance(node, list):
        for each in node:
            yield from _records(each, inherited, titles, listed=True)
    elif not isinstance(node, dict):
        yield node
    elif node and all(map(_is_date, node)):
        for day, value in node.items():
            yield inherited | {"date": day} | _flat(value if isinstance(value, dict) else {"value": value})
    elif inner := _inner_records(node, listed):
        own = _flat({key: value for key, value in node.items() if key not in inner})
        titles += [] if listed else [*(f"{key} {value}" for key, value in own.items()), " ".join(inner)]
        for key, value in inner.items():
            group = {"group": f"{inherited.get('group', '')} {key}".strip()} if len(inner) > 1 else {}
            yield from _records(value, inherited | (own if listed else {}) | group, titles)
    else:
        yield inherited | _flat(node)


def _inner_records(node: dict[str, Any], listed: bool) -> dict[str, Any]:
    nested = {key: value for key, value in node.items() if isinstance(value, list | dict)}
    if not listed and "data" in nested:
        return {"data": nested["data"]}
    dated = {key: value for key, value in nested.items() if _holds_records(value)}
    if listed:
        own = _flat({key: value for key, value in node.items() if key not in dated}) if dated else {}
        return {} if any(map(_is_date, own.values())) else dated
    lists = {key: value for key, value in nested.items() if isinstance(value, list)}
    return dated or (lists if len(lists) == 1 else {})


def _holds_records(node: Any) -> bool:
    if isinstance(node, list):
        first = node[0] if node and isinstance(node[0], dict) else {}
        return any(map(_is_date, _flat(first).values())) or _holds_records(first)
    return isinstance(node, dict) and any(_is_date(key) or _holds_records(each) for key, each in node.items())


def _is_date(value: object) -> bool:
    return isinstance(value, str) and not value[:5].isdigit() and bool(date_readings(value))


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """{"date": {"iso": x}} gives the key "date iso", and a list gives its words in one cell."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= {f"{key} {inner}": each for inner, each in _flat(value).items()}
        elif isinstance(value, list):
            parts = (_flat(each).values() if isinstance(each, dict) else [str(each)] for each in value)
            flat[key] = "; ".join(each for part in parts for each in part if isinstance(each, str))
        else:
            flat[key] = value
    return flat


def _json_cell(value: object) -> Cell:
    if isinstance(value, Decimal) and abs(value.adjusted()) <= MAX_EXPONENT:
        return Number(value)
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
