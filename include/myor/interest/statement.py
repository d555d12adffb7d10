"""A priced loan as rows of output, for the command, the pages and the HTTP API."""

from dataclasses import asdict, dataclass

from myor.formatting import Row
from myor.interest import report
from myor.interest.calculator import Accrual, InterestCalculator
from myor.interest.notes import Note, loan_notes
from myor.interest.terms import Loan, facility_terms


@dataclass(frozen=True)
class Statement:
    """`rows` has a row for each period, keyed by `fields`. The values are dates, decimals, words and None."""

    periods: list[Accrual]
    fields: tuple[str, ...]
    rows: list[dict[str, object]]
    notes: list[Note]
    day_fields: tuple[str, ...]

    @property
    def loan(self) -> Loan:
        return self.periods[0].loan

    def days(self) -> list[dict[str, object]]:
        """The explanation of every period, keyed by `day_fields`."""
        days = ({"period": each.period, **asdict(day)} for each in self.periods for day in each.explain())
        return [{field: day[field] for field in self.day_fields} for day in days]

    def as_table(self, extra_fields: Row, explain: bool) -> tuple[list[str], list[Row]]:
        """The columns and rows of the periods or, to `explain`, of the days. Every row gets `extra_fields`."""
        fields, rows = (self.day_fields, self.days()) if explain else (self.fields, self.rows)
        return [*fields, *extra_fields], [{**row, **extra_fields} for row in rows]

    def as_document(self, extra_fields: Row, explain: bool) -> Row:
        """A loan with a frequency is a list of periods, even if it has only one."""
        _, periods = self.as_table(extra_fields, explain=False)
        document = {"periods": periods} if self.loan.frequency else periods[0]
        days = {"explanation": self.as_table(extra_fields, explain=True)[1]} if explain else {}
        return {**document, "notes": [note.text for note in self.notes], **days}


def statement(calculator: InterestCalculator, loan: Loan) -> Statement:
    periods, terms = calculator.periods(loan), facility_terms(loan)
    fields = report.summary_fields(terms)
    rows = [report.summary(accrual, fields) for accrual in periods]
    return Statement(periods, fields, rows, loan_notes(periods), report.day_fields(terms))
