"""A book's changes of principal: a row for each, with the loan's id, the date and the principal from then on."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from math import nan

import numpy as np
import polars as pl

from myor.books.columnar.batches import Batch
from myor.books.columnar.blocks import Block
from myor.books.columnar.table import ColumnarTable, reread_rows
from myor.books.columnar.values import ColumnReader, stripped
from myor.books.columns import CHANGE_DATE, CHANGE_ID, PRINCIPAL, other_columns, warn_of_other_columns
from myor.books.rows import BookRow
from myor.formatting import as_text
from myor.interest.columnar.columns import Integers, PrincipalChanges
from myor.interest.schedule import principal_date_fault
from myor.interest.term_kinds import SMALLEST_NOTIONAL, PrincipalChange, principal_fault
from myor.rates.calendar import Calendar
from myor.sources.files.grid import Source, quoted
from myor.sources.files.options import ReadingOptions
from myor.sources.files.tables.table import Row, Table, read_table

ROWS_AT_ONCE = 5000
_SCHEMA = pl.Schema({"line": pl.Int64(), "id": pl.String(), "day": pl.Int64(), "text": pl.String()})


@dataclass(frozen=True)
class Principals:
    """In order of the book's line that each change belongs to, and then of day."""

    book_lines: Integers
    days: Integers
    texts: pl.Series

    def on_line(self, line: int) -> tuple[PrincipalChange, ...]:
        places = range(*self.book_lines.searchsorted([line, line + 1]).tolist())
        return tuple(
            PrincipalChange(date.fromordinal(self.days[at]), Decimal(self.texts[at])) for at in places
        )

    def on_lines(self, lines: Integers) -> tuple[PrincipalChanges, pl.Series]:
        """The changes of the loans on `lines`, and their principals as text."""
        first, stop = self.book_lines.searchsorted([lines[0], lines[-1] + 1]) if len(lines) else (0, 0)
        loan = lines.searchsorted(self.book_lines[first:stop])
        own = np.flatnonzero(lines[loan] == self.book_lines[first:stop])
        texts = self.texts.gather(own + first)
        return PrincipalChanges(loan[own], self.days[own + first], texts.cast(pl.Float64).to_numpy()), texts


class PrincipalsFile:
    """Any fault refuses the whole file, since a change that has gone astray leaves some loan's amount wrong."""

    def __init__(self, source: Source, options: ReadingOptions) -> None:
        columnar = ColumnarTable(CHANGE_DATE.name)
        others = other_columns("A change gives only the new principal. Put any other term in the book.")
        columns = (CHANGE_ID, CHANGE_DATE, PRINCIPAL)
        self._table = read_table(source, columns, options, others=others, scan=columnar.scan)
        warn_of_other_columns(self._table)
        self._faults: list[tuple[int, str]] = []
        frames = [pl.DataFrame(schema=_SCHEMA), *self._frames(columnar.parts(self._table))]
        self._changes = changes = pl.concat(frames).sort("id", "day", "line").rechunk()
        repeats = changes.with_columns(earlier=pl.col("line").shift()).filter(
            pl.col("id") == pl.col("id").shift(), pl.col("day") == pl.col("day").shift()
        )
        for line, name, day, _, earlier in repeats.iter_rows():
            on = f"{date.fromordinal(day)}, on {self._table.where(earlier)}"
            self._faults.append((line, f"{quoted(name)} already has a principal from {on}"))
        # The changes of the nth id are the rows from `_starts[n]` up to `_starts[n + 1]`.
        starts = changes["id"].ne_missing(changes["id"].shift()).arg_true()
        self._ids, self._days = changes["id"].gather(starts), changes["day"].to_numpy()
        self._starts = np.append(starts.to_numpy().astype(np.int64), len(changes))
        self._book_lines = np.zeros(len(self._ids), np.int64)

    def matched(self, book: Table, parts: Iterable[BookRow | Batch], calendar: Calendar) -> Principals:
        """Finds each change's loan among the `parts` of a book, or refuses by line."""
        if len(self._ids):
            rows = chain.from_iterable(
                [part] if isinstance(part, BookRow) else self._match_batch(part) for part in parts
            )
            while some := list(islice(rows, ROWS_AT_ONCE)):
                self._match_rows(book, some, calendar)
        book_lines = np.repeat(self._book_lines, np.diff(self._starts))
        for line, name in self._changes.filter(book_lines == 0).select("line", "id").iter_rows():
            self._faults.append((line, f"there is no loan {quoted(name)} in {book.name}"))
        self._table.refuse(sorted(self._faults))
        order = np.argsort(book_lines, kind="stable")
        return Principals(book_lines[order], self._days[order], self._changes["text"].gather(order))

    def _frames(self, parts: Iterable[Block | Row]) -> Iterator[pl.DataFrame]:
        days = ColumnReader(self._table, CHANGE_DATE, lambda day: float(day.toordinal()))
        amounts = ColumnReader(self._table, PRINCIPAL, lambda amount: nan if principal_fault(amount) else 0.0)
        records = []
        for part in parts:
            rows: Iterable[Row]
            if isinstance(part, Block):
                ids, day = stripped(part.cells["id"]), days.values(part.cells["date"])
                amount, texts = amounts.numbers(part.cells["principal"])
                good = (
                    ids.is_not_null().to_numpy()
                    & (day > 0)
                    & ((amount == 0) | (amount > float(SMALLEST_NOTIONAL)))
                )
                yield pl.DataFrame(
                    [part.lines, ids, np.nan_to_num(day), texts], _SCHEMA, orient="col"
                ).filter(good)
                rows = reread_rows(self._table, part.rows(~good))
            else:
                rows = [part]
            for line, (name, when, principal), faults in rows:
                if fault := "; ".join(faults) or principal_fault(principal):
                    self._faults.append((line, fault))
                else:
                    records.append((line, name, when.toordinal(), as_text(principal)))
        yield pl.DataFrame(records, _SCHEMA, orient="row")

    def _find(self, ids: pl.Series) -> tuple[Integers, Integers]:
        """The rows whose id has changes, and that id's place."""
        place = self._ids.search_sorted(ids.fill_null("")).clip(0, len(self._ids) - 1)
        rows = (self._ids.gather(place) == ids).arg_true()
        return rows.to_numpy().astype(np.int64), place.gather(rows).to_numpy().astype(np.int64)

    def _match_batch(self, batch: Batch) -> Iterator[BookRow]:
        """Matches the changes that plainly lie within a loan that no other row names, and gives the other rows."""
        rows, place = self._find(batch.texts["id"])
        plain = batch.loans["start"][rows] <= self._days[self._starts[place]]
        plain &= self._days[self._starts[place + 1] - 1] <= batch.loans["end"][rows]
        plain &= (self._book_lines[place] == 0) & pl.Series(place).is_unique().to_numpy()
        self._book_lines[place[plain]] = batch.lines[rows[plain]]
        unsure = np.zeros(len(batch.lines), bool)
        unsure[rows[~plain]] = True
        return batch.reread(unsure)

    def _match_rows(self, book: Table, rows: list[BookRow], calendar: Calendar) -> None:
        for at, place in zip(*self._find(pl.Series([row.id for row in rows], dtype=pl.String)), strict=True):
            row, rival = rows[at], int(self._book_lines[place])
            self._book_lines[place] = rival or row.line
            for change in range(self._starts[place], self._starts[place + 1]):
                line, day = self._changes["line"][change], date.fromordinal(self._days[change])
                if rival:
                    both = " and ".join(map(book.where, sorted([rival, row.line])))
                    self._faults.append((line, f"{quoted(row.id)} is on both {both} of {book.name}"))
                elif (
                    row.loan
                    and row.loan.start < row.loan.end
                    and (fault := principal_date_fault(row.loan, day, calendar))
                ):
                    self._faults.append((line, f"{quoted(row.id)}: {fault}"))
