"""Prices a book's rows one at a time, counts their notes, and writes them as CSV or JSON."""

import csv
import io
import json
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Literal, Protocol

from myor.books.calculators import Calculators
from myor.books.rows import BookRow
from myor.errors import InputError
from myor.formatting import Row, as_csv_cell, as_text
from myor.interest import report
from myor.interest.notes import Note, loan_notes

PROGRESS_EVERY = 100_000


TextFormat = Literal["csv", "json"]
Piece = bytes | memoryview


class BookPricing:
    """One run through a book that uses the facility `terms`. Every row of output gets the fields of `marks`.

    `on_refusal` is told why a row is left out, and `on_progress` how many are done.
    """

    def __init__(
        self,
        calculators: Calculators,
        terms: Collection[str],
        extra_fields: Row,
        on_refusal: Callable[[str], None],
        on_progress: Callable[[int], None] = lambda done: None,
    ) -> None:
        self.summary_fields, self.extra_fields = report.summary_fields(terms), extra_fields
        self.fields = ["id", *self.summary_fields, *extra_fields]
        self.done = self.refused = 0
        self.note_counts: Counter[str] = Counter()
        self.note_examples: dict[str, tuple[str, Note]] = {}
        self.calculators, self._on_refusal, self._on_progress = calculators, on_refusal, on_progress

    def priced(self, rows: Iterable[BookRow]) -> Iterator[Row]:
        """A row of output for each period of each good row."""
        for row in rows:
            try:
                if row.loan is None:
                    raise InputError("; ".join(row.faults))
                periods = self.calculators.agreeing_with(row.attributes).periods(row.loan)
                summaries = [report.summary(accrual, self.summary_fields) for accrual in periods]
                notes = loan_notes(periods)
            except InputError as error:
                self.refused += 1
                self._on_refusal(f"{row.name}: {error}")
            else:
                for note in notes:
                    self.note_counts[note.topic] += 1
                    self.note_examples.setdefault(note.topic, (row.name, note))
                yield from ({"id": row.id, **summary, **self.extra_fields} for summary in summaries)
            self.advance(1)

    def advance(self, rows: int) -> None:
        before, self.done = self.done, self.done + rows
        for passed in range(before // PROGRESS_EVERY, self.done // PROGRESS_EVERY):
            self._on_progress((passed + 1) * PROGRESS_EVERY)

    def notes(self) -> Iterator[Note]:
        """Each kind of note once, with its count and first example."""
        for topic, (name, note) in self.note_examples.items():
            more = f" and {self.note_counts[topic] - 1:,} more like it" if self.note_counts[topic] > 1 else ""
            yield note._replace(text=f"{name}{more}: {note.text}")

    def rejected_summary(self, book_name: str) -> str | None:
        if not self.refused:
            return None
        return (
            f"{self.refused:,} of {self.done:,} loans in {book_name} could not be priced, and are left out."
        )


class ManyRows(Protocol):
    """Rows that are priced together, as the columnar engine's batches are."""

    def text(self, pricing: BookPricing, format: TextFormat) -> Iterator[Piece]: ...


def book_text(
    pricing: BookPricing, parts: Iterable[BookRow | ManyRows], format: TextFormat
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


def _records(
    pricing: BookPricing, parts: Iterable[BookRow | ManyRows], format: TextFormat
) -> Iterator[Piece]:
    for part in parts:
        yield from (
            [row_text(pricing, part, format)] if isinstance(part, BookRow) else part.text(pricing, format)
        )
