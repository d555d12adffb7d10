"""A book's output as CSV or JSON, a piece at a time."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Literal

from myor.books.pricing import BookPricing, BookRow
from myor.formatting import Row, as_csv_cell, as_text

if TYPE_CHECKING:
    from myor.books.columnar.batches import Batch

TextFormat = Literal["csv", "json"]
Piece = bytes | memoryview


def book_text(
    pricing: BookPricing, parts: Iterable["BookRow | Batch"], format: TextFormat
) -> Iterator[Piece]:
    pieces = filter(None, _records(pricing, parts, format))
    if format == "csv":
        yield csv_line(pricing.fields).encode()
        yield from pieces
        return
    opening = b"[\n"
    for piece in pieces:
        yield opening + bytes(piece[:-1]).replace(b"\n", b",\n")
        opening = b",\n"
    yield b"[\n]\n" if opening == b"[\n" else b"\n]\n"


def csv_line(values: Sequence[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(as_csv_cell, values))
    return line.getvalue()


def row_text(pricing: BookPricing, row: BookRow, format: TextFormat) -> bytes:
    """A line for each of the row's periods, from the exact engine."""
    return "".join(_record(each, format) for each in pricing.priced([row])).encode()


def _record(row: Row, format: TextFormat) -> str:
    return csv_line(list(row.values())) if format == "csv" else f"  {json.dumps(row, default=as_text)}\n"


def _records(pricing: BookPricing, parts: Iterable["BookRow | Batch"], format: TextFormat) -> Iterator[Piece]:
    for part in parts:
        yield from (
            [row_text(pricing, part, format)] if isinstance(part, BookRow) else part.text(pricing, format)
        )
