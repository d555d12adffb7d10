"""A book of loans, a row for each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from myor.books.columns import ATTRIBUTES, ID, TERMS, other_columns, warn_of_other_columns
from myor.books.rows import BookRow, RowReader
from myor.errors import InputError
from myor.interest.terms import FACILITY_TERMS
from myor.rates.calendar import Calendar
from myor.sources.files.grid import MEGABYTE, Source, input_file
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.sources.files.tables.rows import scan_rows
from myor.sources.files.tables.table import Row, Table, read_table

if TYPE_CHECKING:
    from myor.books.columnar.batches import Batch
    from myor.books.columnar.table import ColumnarTable
    from myor.books.principals import Principals, PrincipalsFile

MAX_BOOK_BYTES = 2048 * MEGABYTE
# A smaller book is priced row by row in less time than Polars takes to load.
SMALLEST_COLUMNAR_BYTES = 100_000


@dataclass(frozen=True)
class Book:
    """`as_of` serves every row that gives none of its own."""

    table: Table
    as_of: date | None = None
    columnar: "ColumnarTable | None" = None
    principals: "Principals | None" = None

    @property
    def facility_terms(self) -> set[str]:
        """Those that the book has a column, a date or a file for."""
        given = {"as_of": self.as_of, "principals": self.principals}
        return {name for name in FACILITY_TERMS if self.table.has(name) or given.get(name)}

    def __iter__(self) -> Iterator[BookRow]:
        """In the file's order, a row at a time."""
        return map(self._reader.row, self.table.rows())

    def parts(self) -> Iterator["BookRow | Batch"]:
        """The same rows, in batches where the file allows it."""
        if self.columnar is None:
            yield from self
            return
        from myor.books.columnar.batch_reader import BatchReader

        reader = BatchReader(self._reader, self.principals.on_lines if self.principals else None)
        for part in self.columnar.parts(self.table):
            yield from [self._reader.row(part)] if isinstance(part, Row) else reader.batches(part)

    def with_principals(self, changes: "PrincipalsFile", calendar: Calendar) -> "Book":
        if not self.table.has(ID.name):
            raise InputError(
                f"{self.table.name} has no column headed 'id', which the principals need. Add one."
            )
        return replace(self, principals=changes.matched(self.table, self.parts(), calendar))

    @cached_property
    def _reader(self) -> RowReader:
        return RowReader(self.table, self.as_of, self.principals.on_line if self.principals else None)


def read_loans(source: Source, options: ReadingOptions = DEFAULT_OPTIONS, as_of: date | None = None) -> Book:
    """Refuses a file with no loans, and one with an unknown column that could change the money."""
    file, columnar = input_file(source, MAX_BOOK_BYTES), None
    if file.size >= SMALLEST_COLUMNAR_BYTES:
        from myor.books.columnar.table import ColumnarTable

        columnar = ColumnarTable("start")
    scan = columnar.scan if columnar else scan_rows
    others = other_columns("Give it its term's name, or use --column TERM=HEADER.")
    table = read_table(
        file, (ID, *TERMS, *ATTRIBUTES), options, others=others, max_bytes=MAX_BOOK_BYTES, scan=scan
    )
    warn_of_other_columns(table)
    if not table.row_count:
        raise InputError(f"{table.name} has a header and no loans. Add a row for each loan.")
    return Book(table, as_of, columnar)


def read_principals(source: Source, options: ReadingOptions = DEFAULT_OPTIONS) -> "PrincipalsFile":
    from myor.books.principals import PrincipalsFile  # Polars is slow to load

    return PrincipalsFile(source, options)
