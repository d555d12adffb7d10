"""Prints a book of loans for `myor interest --loans`."""

import sys

from myor.books.book import Book
from myor.books.calculators import Calculators
from myor.books.pricing import BookPricing, book_text
from myor.cli.loan import print_table
from myor.cli.output import Format, messages, say, warn
from myor.errors import InputError
from myor.formatting import Row
from myor.interest import report

# A table is held whole to line it up, and nobody reads a longer one.
MAX_TABLE_ROWS = 2000


def print_book(calculators: Calculators, book: Book, extra_fields: Row, format: Format) -> None:
    """Prints every good row with `marks` added, reports every bad one, and then fails if there was any."""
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
        print_table(fields, pricing.priced(book), calculators.own.history.benchmark)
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
