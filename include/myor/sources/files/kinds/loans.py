"""A book of loans, a row for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from myor.errors import InputError
from myor.interest.terms import Loan
from myor.rates.history import some_of
from myor.sources.files.cells.spelling import quoted
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.sources.files.tables.header import words_of
from myor.sources.files.tables.table import Column, Kind, Source, Table, read_table

ID = Column("id", Kind.TEXT, ("loan id", "loan", "loan no", "deal id", "trade id", "reference", "rujukan"))
TERMS = (
    Column("start", Kind.DATE, ("start date", "from", "tarikh mula", "mula"), required=True),
    Column("end", Kind.DATE, ("end date", "to", "tarikh tamat", "tarikh akhir", "tamat"), required=True),
    Column("notional", Kind.DECIMAL, ("notional amount", "principal", "nominal", "pokok"), required=True),
    Column("spread", Kind.PERCENT, ("margin",), refuses_nan=True),
    Column("lookback", Kind.WHOLE, ("lag", "lag lookback")),
    Column("shift", Kind.YES_NO, ("observation shift", "obs shift")),
    Column("lockout", Kind.WHOLE, ("rate cut off",)),
    Column("payment_delay", Kind.WHOLE, ("payment lag", "pay delay", "delay")),
    Column("adjust", Kind.YES_NO, ("adjust business day",)),
    Column("floor", Kind.PERCENT, ("daily floor", "floor rate", "lantai"), refuses_nan=True),
    Column("rate_decimals", Kind.WHOLE, ("rate rounding",)),
    Column("rules", Kind.TEXT, ("rule set",)),
)
LIKENESS = 0.75


class BookRow(NamedTuple):
    """`loan` is None where `faults` says why. `where` is such as "line 7"."""

    where: str
    id: str | None
    loan: Loan | None
    faults: tuple[str, ...]


@dataclass(frozen=True)
class Book:
    table: Table

    def __iter__(self) -> Iterator[BookRow]:
        """In the file's order, a row at a time."""
        names = [column.name for column in TERMS]
        for line, (id, *values), faults in self.table.rows():
            terms = {name: value for name, value in zip(names, values, strict=True) if value is not None}
            if "rules" in terms:
                terms["rules"] = terms["rules"].lower()
            yield BookRow(self.table.where(line), id, None if faults else Loan(**terms), faults)


def read_loans(source: Source, options: ReadingOptions = DEFAULT_OPTIONS) -> Book:
    """Refuses a file with no loans, and one with a header that looks like a misspelt option."""
    table = read_table(source, (ID, *TERMS), options)
    absent = [column for column in TERMS if not table.has(column.name)]
    suspects = [
        f"{quoted(header)} looks like {column.name!r}"
        for header in table.unrecognised
        for column in absent
        if _resembles(header, column)
    ]
    if suspects:
        raise InputError(
            f"{table.name} has a column that would be ignored: {some_of(suspects)}. Give it that name, "
            "with rates in percent and not basis points, or remove it."
        )
    if table.unrecognised:
        options.warn(
            f"{table.name}: these columns are not terms of a loan, and are ignored: "
            f"{some_of(map(quoted, table.unrecognised), most=50)}."
        )
    if not table.row_count:
        raise InputError(f"{table.name} has a header and no loans. Add a row for each loan.")
    return Book(table)


def _resembles(header: str, column: Column) -> bool:
    words = words_of(header).split()
    names = [words_of(name).replace(" ", "") for name in (column.name, *column.synonyms)]
    return any(get_close_matches(part, names, cutoff=LIKENESS) for part in ("".join(words), *words))
