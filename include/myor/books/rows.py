"""From one row of a book to its loan."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from myor.books.calculators import RowAttributes
from myor.books.columns import ATTRIBUTES, TERMS
from myor.interest import Loan, PrincipalChange
from myor.interest.term_kinds import Choice
from myor.interest.terms import TERMS as LOAN_TERMS
from myor.sources.files.cells.numbers import currency_in
from myor.sources.files.grid import BLANKS, quoted, tidy, words_of
from myor.sources.files.tables.table import Row, Table


class BookRow(NamedTuple):
    """`loan` is None where `faults` says why. `name` is for messages, such as "line 7 ('bridge-17')"."""

    line: int
    name: str
    id: str | None
    loan: Loan | None
    faults: tuple[str, ...]
    attributes: RowAttributes


@dataclass(frozen=True)
class RowReader:
    """`as_of` serves every row that gives none of its own. `principals` gives the changes of the loan on a line."""

    table: Table
    as_of: date | None
    principals: Callable[[int], tuple[PrincipalChange, ...]] | None

    def row(self, row: Row) -> BookRow:
        line, (loan_id, *values), faults = row
        name = self.table.where(line) if loan_id is None else f"{self.table.where(line)} ({quoted(loan_id)})"
        if faults:
            return BookRow(line, name, loan_id, None, faults, RowAttributes())
        terms = {"as_of": self.as_of} | {
            term: self.term(term, values[at]) for term, at in self._terms.items()
        }
        attributes = RowAttributes(
            **{
                attribute: self.attribute(attribute, values[at]) for attribute, at in self._attributes.items()
            },
            notional_currency=getattr(terms["notional"], "currency", None) or self.headed_currency,
        )
        changes = self.principals(line) if self.principals else ()
        return BookRow(line, name, loan_id, Loan(**terms, principals=changes), (), attributes)  # type: ignore[arg-type]

    def term(self, name: str, value: Any) -> Any:
        """A cell's value as `Loan` takes it."""
        term = LOAN_TERMS[name]
        if isinstance(term, Choice) and value is not None:
            value = None if term.aliases and _is_blank(value) else term.read_alias(tidy(value))
        if value is None and not term.required:
            return self.as_of if name == "as_of" else term.default
        return value

    def attribute(self, name: str, cell: str | None) -> str | None:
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
    def _attributes(self) -> dict[str, int]:
        return {
            column.name: at for at, column in enumerate(ATTRIBUTES, len(TERMS)) if self.table.has(column.name)
        }


def _is_blank(cell: str) -> bool:
    return tidy(cell).lower() in BLANKS
