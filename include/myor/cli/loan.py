"""Prints one loan, or a book of them, for `myor interest`."""

import sys
from collections.abc import Iterable, Sequence

from myor.books.book import Book
from myor.books.calculators import Calculators
from myor.books.pricing import BookPricing, book_text
from myor.cli.output import Format, messages, print_json, print_rows, say, warn
from myor.errors import InputError
from myor.formatting import Row, as_text
from myor.interest import report
from myor.interest.statement import Statement
from myor.rates.definitions import Benchmark

# A table is held whole to line it up, and nobody reads a longer one.
MAX_TABLE_ROWS = 2000


def print_loan(priced: Statement, extra_fields: Row, explain: bool, format: Format) -> None:
    if format is Format.JSON:
        print_json(priced.as_document(extra_fields, explain))
    elif format is Format.CSV:
        print_rows(*priced.as_table(extra_fields, explain), format)
    else:
        _print_for_reading(priced, extra_fields, explain)
    for note in priced.notes:
        (warn if note.warning else say)(note.text)


def print_book(calculators: Calculators, book: Book, extra_fields: Row, format: Format) -> None:
    """Prints every good row with `extra_fields` added, reports every bad one, and then fails if there was any."""
    if format is Format.TABLE and book.table.row_count > MAX_TABLE_ROWS:
        say(f"A book of more than {MAX_TABLE_ROWS:,} loans is printed as CSV.")
        format = Format.CSV
    pricing = BookPricing(
        calculators,
        book.facility_terms,
        extra_fields,
        on_refusal=lambda message: messages.print(message, style="red"),
        on_progress=lambda done: say(f"{done:,} of {book.table.row_count:,} loans done."),
    )
    if format is Format.TABLE:
        named = ["id", "benchmark"] if book.table.has("benchmark") else ["id"]
        fields = [*named, *report.main_fields(pricing.fields), *extra_fields]
        _print_table(fields, pricing.priced(book), calculators.own.history.benchmark)
    else:
        sys.stdout.buffer.writelines(
            book_text(pricing, book.parts(), "csv" if format is Format.CSV else "json")
        )
        sys.stdout.buffer.flush()
    for note in pricing.notes():
        if note.warning or format is not Format.TABLE:
            (warn if note.warning else say)(note.text)
    if rejected_summary := pricing.rejected_summary(book.table.name):
        raise InputError(f"{rejected_summary} Correct the rows listed above.")


def _print_table(fields: Sequence[str], rows: Iterable[Row], benchmark: Benchmark) -> None:
    """Under headings that say profit for an Islamic benchmark."""
    headings = {field: field.replace("interest", benchmark.earnings) for field in fields}
    shown = ({heading: row[field] for field, heading in headings.items()} for row in rows)
    print_rows(list(headings.values()), shown, Format.TABLE)


def _print_for_reading(priced: Statement, extra_fields: Row, explain: bool) -> None:
    benchmark = priced.periods[0].calculator.history.benchmark
    _, rows = priced.as_table(extra_fields, explain=False)
    if explain and (days := priced.days()):
        _print_table(priced.day_fields, days, benchmark)
        print()
    if priced.loan.frequency:
        _print_table([*report.main_fields(priced.fields), *extra_fields], rows, benchmark)
    else:
        _print_labelled(rows[0], report.labels(benchmark, priced.loan.averaging))


def _print_labelled(summary: Row, labels: dict[str, str]) -> None:
    width = max(len(labels.get(field, "")) for field in summary)
    for field, value in summary.items():
        if value is not None:
            print(f"{labels.get(field, field.title()):{width}}  {as_text(value)}")
