"""Prices many rows of a book at once, and sets the exact engine's rows among them."""

import json
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import IO, cast

import numpy as np
import polars as pl

from myor.books.calculators import RowAttributes
from myor.books.columnar.summaries import Summaries
from myor.books.columnar.values import line_starts, rewritten
from myor.books.pricing import BookPricing, Piece, TextFormat, csv_line, row_text
from myor.books.rows import BookRow
from myor.errors import InputError
from myor.formatting import as_text
from myor.interest.calculator import InterestCalculator
from myor.interest.columnar.columns import Flags, Integers, LoanColumns

# Text that is written as it stands.
_SAFE_NAME = re.compile(r"[0-9A-Za-z][0-9A-Za-z_. -]*")
_SAFE_IN_CSV = r'[0-9A-Za-z][^,"\n]*'
_SAFE_IN_JSON = r"[ !#-\[\]-~]*"


class Lines:
    """Takes text as a file does, and then hands out in turn the lines that are `wanted`.

    It keeps the chunks as they come, because gathering them in one buffer takes as long as writing them.
    """

    def __init__(self, wanted: Flags) -> None:
        self._unwanted, self._next = np.flatnonzero(~wanted), 0
        self._chunks: list[bytes] = []
        self._first_lines = [0]
        self._starts: dict[int, Integers] = {}

    def write(self, data: bytes) -> int:
        chunk = bytes(data)
        if self._chunks and not self._chunks[-1].endswith(b"\n"):
            chunk = self._chunks.pop() + chunk
            self._first_lines.pop()
        self._chunks.append(chunk)
        self._first_lines.append(
            self._first_lines[-1] + int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
        )
        return len(data)

    def flush(self) -> None:
        """Polars expects it of a file."""

    def until(self, stop: int) -> Iterator[Piece]:
        """From where the last call stopped."""
        first, self._next = self._next, stop
        for end in [*self._unwanted[slice(*self._unwanted.searchsorted([first, stop]))].tolist(), stop]:
            yield from self._run(first, end)
            first = end + 1

    def _run(self, first: int, stop: int) -> Iterator[Piece]:
        while first < stop:
            at = bisect_right(self._first_lines, first) - 1
            chunk, offset, end = self._chunks[at], self._first_lines[at], self._first_lines[at + 1]
            if first == offset and end <= stop:
                yield chunk
            else:
                if at not in self._starts:
                    self._starts[at] = line_starts(chunk)
                starts = self._starts[at]
                yield memoryview(chunk)[starts[first - offset] : starts[min(end, stop) - offset]]
            first = end


@dataclass(frozen=True)
class Batch:
    """Consecutive rows of a book. The columns hold those on `lines`, which leaves out any of an odd shape.

    `texts` has the id and the numbers as they are to be printed, and `principal` for each change of principal.
    Row i has `attributes[attributes_at[i]]`. `reread` gives the chosen rows and those of an odd shape, one at a time.
    """

    lines: Integers
    loans: LoanColumns
    texts: Mapping[str, pl.Series]
    attributes: Sequence[RowAttributes]
    attributes_at: Integers
    reread: Callable[[Flags], Iterator[BookRow]]

    def text(self, pricing: BookPricing, format: TextFormat) -> Iterator[Piece]:
        """Whole lines, in the book's order."""
        settled, frames = np.zeros(len(self.lines), bool), []
        for calculator, own in self._by_calculator(pricing).items():
            terms = {**self.loans.terms, "notional": np.where(own, self.loans["notional"], np.nan)}
            summaries = Summaries(calculator, replace(self.loans, terms=terms), self.texts)
            frames.append(summaries.frame(["id", *pricing.summary_fields]))
            settled |= _tally(pricing, summaries.topics(), ~summaries.priced.needs_exact)
        if len(frames) > 1:
            as_texts = [frame.with_columns(pl.col(pl.Decimal).cast(pl.String)) for frame in frames]
            frames = [pl.concat(as_texts).sort("row", maintain_order=True)]
        source = frames[0]["row"].to_numpy() if frames else np.zeros(0, np.int64)
        text = Lines(settled[source])
        if frames:
            _write(frames[0].drop("row"), pricing, format, text)
        settled_lines, source_lines, counted = self.lines[settled], self.lines[source], 0
        for row in self.reread(~settled):
            yield from text.until(int(source_lines.searchsorted(row.line)))
            passed = int(settled_lines.searchsorted(row.line))
            pricing.advance(passed - counted)
            counted = passed
            yield row_text(pricing, row, format)
        yield from text.until(len(source))
        pricing.advance(len(settled_lines) - counted)

    def _by_calculator(self, pricing: BookPricing) -> dict[InterestCalculator, Flags]:
        accepted: dict[InterestCalculator, list[int]] = {}
        for at, attributes in enumerate(self.attributes):
            try:
                calculator = pricing.calculators.agreeing_with(attributes)
            except InputError:
                continue  # the exact engine refuses each of these rows by its line
            if all(
                map(_SAFE_NAME.fullmatch, [calculator.history.benchmark.name, calculator.methodology.name])
            ):
                accepted.setdefault(calculator, []).append(at)
        return {calculator: np.isin(self.attributes_at, places) for calculator, places in accepted.items()}


def _tally(pricing: BookPricing, topics: Mapping[str, Flags], sure: Flags) -> Flags:
    """Counts the notes of the loans that stay sure. A topic's first loan goes to the exact engine, which words it."""
    for topic, noted in topics.items():
        if topic not in pricing.note_examples and noted.any():
            sure[np.flatnonzero(noted & sure)[:1]] = False
    for topic, noted in topics.items():
        pricing.note_counts[topic] += int(np.count_nonzero(noted & sure))
    return sure


def _write(frame: pl.DataFrame, pricing: BookPricing, format: TextFormat, text: Lines) -> None:
    if format == "csv":
        ids = rewritten(frame["id"], _SAFE_IN_CSV, lambda text: csv_line([text])[:-1])
        frame = frame.with_columns(
            ids, **{field: pl.lit(as_text(mark)) for field, mark in pricing.extra_fields.items()}
        )
    else:
        frame = frame.with_columns(rewritten(frame["id"], _SAFE_IN_JSON, lambda text: json.dumps(text)[1:-1]))
        members = [f'"{field}": ' + _json_value(field, kind) for field, kind in frame.schema.items()]
        members += [pl.lit(json.dumps({field: mark})[1:-1]) for field, mark in pricing.extra_fields.items()]
        frame = frame.select("  {" + pl.concat_str(members, separator=", ") + "}")
    frame.write_csv(cast(IO[bytes], text), include_header=False, quote_style="never")


def _json_value(field: str, kind: pl.DataType) -> pl.Expr:
    text = pl.col(field).cast(pl.String)
    return (text if kind.is_integer() else '"' + text + '"').fill_null("null")
