"""A book of loans, a row for each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

from myor.books.attributes import RowAttributes
from myor.books.columns import CLAIMS, ID, TERMS, check_other_columns
from myor.books.pricing import BookRow
from myor.errors import InputError
from myor.interest.statement import canonical_word
from myor.interest.terms import DEFAULTS, FACILITY_TERMS, Loan
from myor.rates.calendar import Calendar
from myor.sources.files.cells.numbers import currency_in
from myor.sources.files.cells.spelling import BLANKS, quoted, tidy
from myor.sources.files.grid import MEGABYTE, Source, input_file
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.sources.files.tables.header import words_of
from myor.sources.files.tables.rows import survey_rows
from myor.sources.files.tables.table import Row, Table, read_table

if TYPE_CHECKING:
    from myor.books.columnar.batches import Batch
    from myor.books.columnar.table import Columnar
    from myor.books.principals import Principals, PrincipalsFile

MAX_BOOK_BYTES = 2048 * MEGABYTE
# A smaller book is priced row by row in less time than Polars takes to load.
SMALLEST_COLUMNAR_BYTES = 100_000

_OTHER_WORDS: dict[str, dict[str, str | None]] = {
    "frequency": {
        **dict.fromkeys(["monthly", "bulanan", "1_month"], "1M"),
        **dict.fromkeys(["quarterly", "suku_tahunan", "3_months"], "3M"),
        **dict.fromkeys(["semi_annual", "semi_annually", "semiannual", "half_yearly", "6_months"], "6M"),
        **dict.fromkeys(["annual", "annually", "yearly", "tahunan", "1y", "12_months"], "12M"),
        "at_maturity": None,
    },
    "averaging": {"compounded": "compound", "compounding": "compound", "simple_average": "simple"},
    "payment_roll": {"mf": "modified_following", "modfollowing": "modified_following", "unadjusted": None},
}


@dataclass(frozen=True)
class Book:
    """`as_of` serves every row that gives none of its own."""

    table: Table
    as_of: date | None = None
    columnar: "Columnar | None" = None
    principals: "Principals | None" = None

    @property
    def facility_terms(self) -> set[str]:
        """Those that the book has a column, a date or a file for."""
        given = {"as_of": self.as_of, "principals": self.principals}
        return {name for name in FACILITY_TERMS if self.table.has(name) or given.get(name)}

    def __iter__(self) -> Iterator[BookRow]:
        """In the file's order, a row at a time."""
        return map(self.row, self.table.rows())

    def parts(self) -> Iterator["BookRow | Batch"]:
        """The same rows, in batches where the file allows it."""
        if self.columnar is None:
            yield from self
            return
        from myor.books.columnar.batch_reader import BatchReader

        reader = BatchReader(self)
        for part in self.columnar.parts(self.table):
            yield from [self.row(part)] if isinstance(part, Row) else reader.batches(part)

    def with_principals(self, changes: "PrincipalsFile", calendar: Calendar) -> "Book":
        if not self.table.has(ID.name):
            raise InputError(
                f"{self.table.name} has no column headed 'id', which the principals need. Add one."
            )
        return replace(self, principals=changes.matched(self.table, self.parts(), calendar))

    def row(self, row: Row) -> BookRow:
        line, (loan_id, *values), faults = row
        name = self.table.where(line) if loan_id is None else f"{self.table.where(line)} ({quoted(loan_id)})"
        if faults:
            return BookRow(line, name, loan_id, None, faults, RowAttributes())
        terms = {"as_of": self.as_of} | {
            term: self.term(term, values[at]) for term, at in self._terms.items()
        }
        claims = RowAttributes(
            **{claim: self.claim(claim, values[at]) for claim, at in self._claims.items()},
            notional_currency=getattr(terms["notional"], "currency", None) or self.headed_currency,
        )
        changes = self.principals.on_line(line) if self.principals else ()
        return BookRow(line, name, loan_id, Loan(**terms, principals=changes), (), claims)  # type: ignore[arg-type]

    def term(self, name: str, value: Any) -> Any:
        """A cell's value as `Loan` takes it."""
        if name in _OTHER_WORDS and value is not None:
            word = canonical_word(tidy(value))
            value = None if _is_blank(value) else _OTHER_WORDS[name].get(word, word)
        if value is None:
            return self.as_of if name == "as_of" else DEFAULTS.get(name)
        return value.lower() if name == "rules" else value

    def claim(self, name: str, cell: str | None) -> str | None:
        if cell is None or _is_blank(cell):
            return None
        header = self.table.header.cells[self.table.header.positions[name]]
        # Under "index", a number counts the rows and names no benchmark.
        return None if cell.strip().isdigit() and words_of(header) == "index" else tidy(cell)

    @cached_property
    def headed_currency(self) -> str | None:
        """The currency in the notional's header, as in "Notional (USD)". One in a row's own cell comes first."""
        header = self.table.header.cells[self.table.header.positions["notional"]]
        return currency_in(header) or currency_in(words_of(header).upper())

    @cached_property
    def _terms(self) -> dict[str, int]:
        return {column.name: at for at, column in enumerate(TERMS) if self.table.has(column.name)}

    @cached_property
    def _claims(self) -> dict[str, int]:
        return {
            column.name: at for at, column in enumerate(CLAIMS, len(TERMS)) if self.table.has(column.name)
        }


def read_loans(source: Source, options: ReadingOptions = DEFAULT_OPTIONS, as_of: date | None = None) -> Book:
    """Refuses a file with no loans, and one with an unknown column that could change the money."""
    file, columnar = input_file(source, MAX_BOOK_BYTES), None
    if file.size >= SMALLEST_COLUMNAR_BYTES:
        from myor.books.columnar.table import Columnar

        columnar = Columnar("start")
    survey = columnar.survey if columnar else survey_rows
    table = read_table(file, (ID, *TERMS, *CLAIMS), options, max_bytes=MAX_BOOK_BYTES, survey=survey)
    check_other_columns(table, options)
    if not table.row_count:
        raise InputError(f"{table.name} has a header and no loans. Add a row for each loan.")
    return Book(table, as_of, columnar)


def read_principals(source: Source, options: ReadingOptions = DEFAULT_OPTIONS) -> "PrincipalsFile":
    from myor.books.principals import PrincipalsFile  # Polars is slow to load

    return PrincipalsFile(source, options)


def _is_blank(cell: str) -> bool:
    return tidy(cell).lower() in BLANKS
