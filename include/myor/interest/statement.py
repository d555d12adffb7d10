"""From a loan's terms as text to its rows of output. The command, the console and the HTTP API share it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from myor.errors import UsageError
from myor.formatting import Row
from myor.interest import report
from myor.interest.accrual import Accrual
from myor.interest.calculator import InterestCalculator
from myor.interest.checks import check_terms
from myor.interest.notes import Note, loan_notes
from myor.interest.terms import REQUIRED_TERMS, Loan, PrincipalChange, facility_terms
from myor.rates.definitions import Benchmark

_SWITCHES = dict.fromkeys(["true", "yes", "on", "1"], True) | dict.fromkeys(
    ["false", "no", "off", "0"], False
)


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
        """The columns and rows of the periods or, to `explain`, of the days. Every row gets `marks`."""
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


def loan_from_text(pairs: Iterable[tuple[str, str]], benchmark: Benchmark) -> Loan:
    """Reads pairs of a name in `TEXT_TERMS` and its text. Empty text is the default, and only `principal` repeats."""
    terms: dict[str, Any] = {}
    changes: list[Any] = []
    faults, given = [], set()
    for name, written in pairs:
        words, text = name.replace("_", " "), written.strip()
        if name not in TEXT_TERMS:
            faults.append(f"There is no term {name!r}. Choose from: {', '.join(TEXT_TERMS)}.")
        elif text and name in given and name != "principal":
            faults.append(f"The {words} is given twice. Keep one.")
        elif text:
            given.add(name)
            term = TEXT_TERMS[name]
            try:
                value = term.read(text)
            except (ValueError, KeyError, ArithmeticError):
                faults.append(f"Check the {words}: {text[:60]!r} is not {term.form}.")
                continue
            if name == "principal":
                changes.append(value)
            else:
                terms[name] = value
    if missing := [name for name in REQUIRED_TERMS if name not in given]:
        faults.append(f"Give the {', '.join(missing)}.")
    if faults:
        raise UsageError(" ".join(faults))
    check_terms(loan := Loan(**terms, principals=tuple(changes)), benchmark)
    return loan


def canonical_word(text: str) -> str:
    """A choice as `Loan` spells it: "Modified Following" is modified_following, and "3m" is 3M."""
    return text.upper() if re.fullmatch(r"\d+m", text.lower()) else re.sub(r"[ -]+", "_", text.lower())


def _number(text: str) -> Decimal:
    if not (number := Decimal(text)).is_finite():
        raise ValueError(text)
    return number


def _change(text: str) -> PrincipalChange:
    day, amount = text.split("=")
    return PrincipalChange(date.fromisoformat(day.strip()), _number(amount))


@dataclass(frozen=True)
class TextTerm:
    """How a term is read, and the form that a message or a help page asks for."""

    read: Callable[[str], object]
    form: str


_DATE = TextTerm(date.fromisoformat, "a date written as YYYY-MM-DD")
_NUMBER = TextTerm(_number, "a number written as 1000000.50, with no separators")
_COUNT = TextTerm(int, "a whole number")
_SWITCH = TextTerm(lambda text: _SWITCHES[text.lower()], "true or false")

TEXT_TERMS = {
    "start": _DATE,
    "end": _DATE,
    "notional": _NUMBER,
    "spread": _NUMBER,
    "lookback": _COUNT,
    "shift": _SWITCH,
    "lockout": _COUNT,
    "payment_delay": _COUNT,
    "adjust": _SWITCH,
    "floor": _NUMBER,
    "rate_decimals": _COUNT,
    "rules": TextTerm(str.lower, "bpam or isda"),
    "as_of": _DATE,
    "frequency": TextTerm(canonical_word, "1M, 3M, 6M or 12M"),
    "averaging": TextTerm(canonical_word, "compound or simple"),
    "adjustment_spread": _NUMBER,
    "ceiling": _NUMBER,
    "payment_roll": TextTerm(canonical_word, "following or modified_following"),
    "principal": TextTerm(_change, "a date and an amount, written as 2024-03-15=900000"),
}
