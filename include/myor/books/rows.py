"""From one row of a book to its loan."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from myor.books.calculators import RowAttributes
from myor.books.columns import ATTRIBUTES, TERMS
from myor.interest.statement import canonical_word
from myor.interest.terms import DEFAULTS, Loan, PrincipalChange
from myor.sources.files.cells.numbers import currency_in
from myor.sources.files.cells.spelling import BLANKS, quoted, tidy
from myor.sources.files.tables.header import words_of
from myor.sources.files.tables.table import Row, Table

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
        if name in _OTHER_WORDS and value is not None:
            word = canonical_word(tidy(value))
            value = None if _is_blank(value) else _OTHER_WORDS[name].get(word, word)
        if value is None:
            return self.as_of if name == "as_of" else DEFAULTS.get(name)
        return value.lower() if name == "rules" else value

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
