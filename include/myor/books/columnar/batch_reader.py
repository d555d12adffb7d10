"""From a book's blocks to batches for the columnar engine."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from myor.books.calculators import RowAttributes
from myor.books.columnar.batches import Batch
from myor.books.columnar.blocks import Block
from myor.books.columnar.table import reread_rows
from myor.books.columnar.values import ColumnReader, all_match, distinct, stripped
from myor.books.columns import ATTRIBUTES, TERMS
from myor.books.rows import BookRow, RowReader
from myor.interest.columnar.columns import (
    NO_CHANGES,
    Flags,
    Floats,
    Integers,
    LoanColumns,
    PrincipalChanges,
    as_number,
)
from myor.sources.files.cells.numbers import currency_in
from myor.sources.files.grid import tidy

# A batch's memory grows with its periods, and a loan can have hundreds.
MOST_PERIODS = 60_000
SHORTEST_MONTH = 28
PRINTED_AS_GIVEN = ("notional", "spread", "adjustment_spread", "ceiling")

DIGITS = "([0-9.,]+)"


class BatchReader:
    """`principals` gives the changes of the loans on some lines, and their amounts as text."""

    def __init__(
        self, book: RowReader, principals: Callable[[Integers], tuple[PrincipalChanges, pl.Series]] | None
    ) -> None:
        self._book, self._principals = book, principals
        self._readers = {
            column.name: ColumnReader(book.table, column, partial(self._as_number, column.name))
            for column in TERMS
            if book.table.has(column.name)
        }

    def batches(self, block: Block) -> Iterator[Batch]:
        terms: dict[str, Floats] = {}
        texts = {"id": stripped(block.cells["id"])} if self._book.table.has("id") else {}
        for name, reader in self._readers.items():
            if name in PRINTED_AS_GIVEN:
                terms[name], texts[name] = reader.numbers(block.cells[name])
            else:
                terms[name] = reader.values(block.cells[name])
        if "as_of" not in terms and self._book.as_of:
            terms["as_of"] = np.full(len(block.lines), as_number("as_of", self._book.as_of))
        last_rows = np.flatnonzero(np.diff(_most_periods(LoanColumns(terms)).cumsum() // MOST_PERIODS))
        after, first = 0, 0
        for through in [*block.lines[last_rows].tolist(), sys.maxsize]:
            part = block.between(after, through)
            rows = slice(first, first + len(part.lines))
            yield self._batch(
                part,
                {name: values[rows] for name, values in terms.items()},
                {name: values[rows] for name, values in texts.items()},
            )
            after, first = through, rows.stop

    def _as_number(self, name: str, value: Any) -> float:
        return as_number(name, self._book.term(name, value))

    def _batch(self, block: Block, terms: dict[str, Floats], texts: dict[str, pl.Series]) -> Batch:
        book, changes = self._book, NO_CHANGES
        if self._principals:
            changes, texts["principal"] = self._principals(block.lines)

        def reread(chosen: Flags) -> Iterator[BookRow]:
            return map(book.row, reread_rows(book.table, block.rows(chosen)))

        return Batch(block.lines, LoanColumns(terms, changes), texts, *self._attributes(block), reread)

    def _attributes(self, block: Block) -> tuple[list[RowAttributes], Integers]:
        """The different sets of attributes, and each row's place among them."""
        book, notional = self._book, block.cells["notional"]
        columns: dict[str, tuple[pl.Series, Callable[[str], str | None]]] = {
            each.name: (block.cells[each.name], partial(book.attribute, each.name))
            for each in ATTRIBUTES
            if book.table.has(each.name)
        }
        if not all_match(notional, f"({DIGITS} ?[kmbn]*)?"):
            signs = notional.str.replace_all(DIGITS, " ")
            columns["notional_currency"] = signs, lambda cell: currency_in(tidy(cell)) or book.headed_currency
        attributes, attributes_at = (
            [RowAttributes(notional_currency=book.headed_currency)],
            np.zeros(len(block.lines), np.int64),
        )
        for name, (column, value_in) in columns.items():
            cells, place = distinct(column)
            places: dict[str | None, int] = {}
            said = np.array([places.setdefault(value_in(cell), len(places)) for cell in cells], int)
            pairs, attributes_at = np.unique(attributes_at * len(places) + said[place], return_inverse=True)
            words = list(places)
            attributes = [
                attributes[pair // len(words)]._replace(**{name: words[pair % len(words)]})
                for pair in pairs.tolist()
            ]
        return attributes, attributes_at


def _most_periods(loans: LoanColumns) -> Floats:
    shortest = np.where(loans["frequency"] > 0, loans["frequency"] * SHORTEST_MONTH, np.inf)
    return 1 + np.fmax(np.floor((loans["end"] - loans["start"]) / shortest), 0)
