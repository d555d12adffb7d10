"""Prints one loan for `myor interest`."""

from collections.abc import Iterable, Sequence

from myor.cli.output import Format, print_json, print_rows, say, warn
from myor.formatting import Row, as_text
from myor.interest import report
from myor.interest.statement import Statement
from myor.rates.definitions import Benchmark


def print_loan(priced: Statement, extra_fields: Row, explain: bool, format: Format) -> None:
    if format is Format.JSON:
        print_json(priced.as_document(extra_fields, explain))
    elif format is Format.CSV:
        print_rows(*priced.as_table(extra_fields, explain), format)
    else:
        _print_for_reading(priced, extra_fields, explain)
    for note in priced.notes:
        (warn if note.warning else say)(note.text)


def print_table(fields: Sequence[str], rows: Iterable[Row], benchmark: Benchmark) -> None:
    """Under headings that say profit for an Islamic benchmark."""
    headings = {field: field.replace("interest", benchmark.earnings) for field in fields}
    shown = ({heading: row[field] for field, heading in headings.items()} for row in rows)
    print_rows(list(headings.values()), shown, Format.TABLE)


def _print_for_reading(priced: Statement, extra_fields: Row, explain: bool) -> None:
    benchmark = priced.periods[0].calculator.history.benchmark
    _, rows = priced.as_table(extra_fields, explain=False)
    if explain and (days := priced.days()):
        print_table(priced.day_fields, days, benchmark)
        print()
    if priced.loan.frequency:
        print_table([*report.main_fields(priced.fields), *extra_fields], rows, benchmark)
    else:
        _print_labelled(rows[0], report.labels(benchmark, priced.loan.averaging))


def _print_labelled(summary: Row, labels: dict[str, str]) -> None:
    width = max(len(labels.get(field, "")) for field in summary)
    for field, value in summary.items():
        if value is not None:
            print(f"{labels.get(field, field.title()):{width}}  {as_text(value)}")
