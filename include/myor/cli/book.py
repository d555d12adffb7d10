"""Prices a book of loans for `myor interest --loans`, a row at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from myor.cells import Row
from myor.cli.output import Format, messages, print_rows, say, warn
from myor.errors import InputError
from myor.interest import Accrual, InterestCalculator, report
from myor.interest.notes import Note, loan_notes
from myor.rates.definitions import Benchmark
from myor.sources.files.cells.spelling import quoted
from myor.sources.files.kinds.loans import Book, BookRow

# A table is held whole to line it up, and nobody reads a longer one.
MAX_TABLE_ROWS = 2000
PROGRESS_EVERY = 100_000


class Tally:
    """What to say once the rows are out: each kind of note once, with its count and first example."""

    def __init__(self) -> None:
        self.priced = self.refused = 0
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, tuple[BookRow, Note]] = {}

    def add(self, row: BookRow, accrual: Accrual) -> None:
        self.priced += 1
        for note in loan_notes([accrual]):
            self._counts[note.topic] += 1
            self._examples.setdefault(note.topic, (row, note))

    def print_notes(self, with_index_notes: bool) -> None:
        for topic, (row, note) in self._examples.items():
            more = f" and {self._counts[topic] - 1:,} more like it" if self._counts[topic] > 1 else ""
            if note.warning or with_index_notes:
                (warn if note.warning else say)(f"{_named(row)}{more}: {note.text}")


def print_book(calculator: InterestCalculator, book: Book, marks: Row, format: Format) -> None:
    """Prints every good row with `marks` added, reports every bad one, and then fails if there was any."""
    if format is Format.TABLE and book.table.row_count > MAX_TABLE_ROWS:
        say(f"A book of more than {MAX_TABLE_ROWS:,} loans is printed as CSV.")
        format = Format.CSV
    tally = Tally()
    rows = ({**row, **marks} for row in _priced_rows(calculator, book, tally))
    if format is Format.TABLE:
        main = report.main_fields(report.summary_fields(()))
        print_table(["id", *main, *marks], rows, calculator.history.benchmark)
    else:
        print_rows(["id", *report.summary_fields(()), *marks], rows, format)
    tally.print_notes(with_index_notes=format is not Format.TABLE)
    if tally.refused:
        raise InputError(
            f"{tally.refused:,} of {tally.priced + tally.refused:,} loans in {book.table.name} could not be "
            "priced, and are left out. Correct the rows listed above."
        )


def print_table(fields: Sequence[str], rows: Iterable[Row], benchmark: Benchmark) -> None:
    """Under headings that say profit for an Islamic benchmark."""
    headings = {field: field.replace("interest", benchmark.earnings) for field in fields}
    shown = ({heading: row[field] for field, heading in headings.items()} for row in rows)
    print_rows(list(headings.values()), shown, Format.TABLE)


def _priced_rows(calculator: InterestCalculator, book: Book, tally: Tally) -> Iterator[Row]:
    for count, row in enumerate(book, 1):
        try:
            if row.loan is None:
                raise InputError("; ".join(row.faults))
            accrual = calculator.price(row.loan)
            priced = {"id": row.id, **report.summary(accrual, report.summary_fields(()))}
        except InputError as error:
            tally.refused += 1
            messages.print(f"{_named(row)}: {error}", style="red")
        else:
            tally.add(row, accrual)
            yield priced
        if count % PROGRESS_EVERY == 0:
            say(f"{count:,} of {book.table.row_count:,} loans done.")


def _named(row: BookRow) -> str:
    return row.where if row.id is None else f"{row.where} ({quoted(row.id)})"
