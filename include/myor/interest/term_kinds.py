"""The kinds of loan term: how each is read from text, and what values it may have."""

import datetime
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple

from myor.errors import some_of
from myor.rates.calendar import PLAUSIBLE_YEARS

SMALLEST_NOTIONAL, LARGEST_NOTIONAL = Decimal("0.01"), Decimal(10**15)
SMALLEST_SPREAD, LARGEST_SPREAD = Decimal("1E-20"), Decimal(100)
LARGEST_EXPONENT = 1000
REQUIRED = object()


class PrincipalChange(NamedTuple):
    """From `date` on, the loan earns on `principal`."""

    date: datetime.date
    principal: Decimal | int


@dataclass
class Term:
    """`label` stands on forms and statements, and `meaning` in help. `noun` names the term in a message.

    A book heads its column with the term's name, with one of `headers`, or so that `header_pattern` matches.
    """

    label: str
    meaning: str
    _: KW_ONLY
    noun: str = ""
    headers: Sequence[str] = ()
    header_pattern: str | None = None
    parameter: str = ""
    name: str = field(init=False)
    default: Any = field(init=False)

    kind: ClassVar[str]

    def bind(self, name: str, default: object) -> "Term":
        """Gives the term the name and the default of its field in `Loan`."""
        self.name, self.default = name, default
        self.noun, self.parameter = self.noun or name.replace("_", " "), self.parameter or name
        return self

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    @property
    def form(self) -> str:
        """How the value is written, for messages and help."""
        return _FORMS[self.kind]

    def read(self, text: str) -> Any:
        """Raises one of `UNREADABLE` if the text does not have the term's `form`."""
        raise NotImplementedError

    def fault(self, value: Any) -> str | None:
        """Why the term cannot have this value."""
        raise NotImplementedError


UNREADABLE = (ValueError, KeyError, ArithmeticError)
_FORMS = {
    "date": "a date written as YYYY-MM-DD",
    "amount": "a number written as 1000000.50, with no separators",
    "percent": "a number written as 1000000.50, with no separators",
    "count": "a whole number",
    "switch": "true or false",
    "changes": "a date and an amount, written as 2024-03-15=900000",
}


class Day(Term):
    kind = "date"

    def read(self, text: str) -> date:
        return date.fromisoformat(text)

    def fault(self, value: Any) -> str | None:
        return _date_fault(self.noun, value)


class Number(Term):
    """A percentage with no limits of its own."""

    kind = "percent"

    def read(self, text: str) -> Decimal:
        return _number(text)

    def fault(self, value: Any) -> str | None:
        return _number_fault(self.noun, value)


class Amount(Number):
    kind = "amount"

    def fault(self, value: Any) -> str | None:
        if (fault := super().fault(value)) or SMALLEST_NOTIONAL <= value <= LARGEST_NOTIONAL:
            return fault
        return (
            f"The {self.noun} must be from {SMALLEST_NOTIONAL} to {LARGEST_NOTIONAL:,}, not {Decimal(value)}."
        )


@dataclass
class Percent(Number):
    positive: bool = False

    def fault(self, value: Any) -> str | None:
        if fault := super().fault(value):
            return fault
        size, what = Decimal(value).copy_abs(), f"{'An' if self.noun[0] in 'aeiou' else 'A'} {self.noun}"
        if size >= LARGEST_SPREAD:
            return f"{what} of {Decimal(value)} percent is not possible. Write 150 basis points as 1.5."
        if 0 < size < SMALLEST_SPREAD:
            return f"{what} of {value} is too small to mean anything. Write 0."
        if self.positive and value <= 0:
            return f"The {self.noun} must be above 0 percent, not {value}. For no {self.noun}, leave it out."
        return None


@dataclass
class Count(Term):
    most: int
    kind = "count"

    def read(self, text: str) -> int:
        return int(text)

    def fault(self, value: Any) -> str | None:
        if type(value) is int and 0 <= value <= self.most:
            return None
        return f"The {self.noun} must be a whole number from 0 to {self.most}, not {value!r}."


class Switch(Term):
    kind = "switch"

    def read(self, text: str) -> bool:
        return ("false", "no", "off", "0", "true", "yes", "on", "1").index(text.lower()) > 3

    def fault(self, value: Any) -> str | None:
        if isinstance(value, bool):
            return None
        return f"The {self.noun} option must be True or False, not {value!r}."


@dataclass
class Choice(Term):
    """`aliases` are the other words that a book may use for each choice, or for None."""

    choices: Sequence[str]
    aliases: Mapping[str | None, Sequence[str]] = field(default_factory=dict)
    kind = "choice"

    @property
    def form(self) -> str:
        return f"{', '.join(self.choices[:-1])} or {self.choices[-1]}"

    def read(self, text: str) -> str:
        """Respells it as `Loan` does: "Modified Following" is modified_following, and "3m" is 3M."""
        return text.upper() if re.fullmatch(r"\d+m", text.lower()) else re.sub(r"[ -]+", "_", text.lower())

    def read_alias(self, text: str) -> str | None:
        word = self.read(text)
        return next((choice for choice, words in self.aliases.items() if word in words), word)

    def fault(self, value: Any) -> str | None:
        return None if value in self.choices else f"The {self.noun} must be {self.form}, not {value!r}."


class Principals(Term):
    """Changes of principal. The parameter is repeated, once for each, and a book has them in a second file."""

    kind = "changes"

    def read(self, text: str) -> PrincipalChange:
        day, amount = text.split("=")
        return PrincipalChange(date.fromisoformat(day.strip()), _number(amount))

    def fault(self, value: Any) -> str | None:
        if not isinstance(value, tuple | list) or any(
            not isinstance(change, tuple | list) or len(change) != 2 for change in value
        ):
            return f"The {self.noun} must be pairs of a date and an amount, not {value!r}."
        for day, principal in value:
            if fault := _date_fault("date of a principal", day) or principal_fault(principal):
                return fault
        if twice := [day for day, count in Counter(day for day, _ in value).items() if count > 1]:
            return f"The principal is given twice for {some_of(twice)}. Keep one for each date."
        return None


def principal_fault(principal: Decimal | int) -> str | None:
    fault = _number_fault("principal", principal)
    if fault or not principal or SMALLEST_NOTIONAL <= principal <= LARGEST_NOTIONAL:
        return fault
    return f"A principal must be 0, or from {SMALLEST_NOTIONAL} to {LARGEST_NOTIONAL:,}, not {Decimal(principal)}."


def _number(text: str) -> Decimal:
    # 0e-999999999 is a valid zero, but writing it out would take a gigabyte.
    if not (number := Decimal(text)).is_finite() or abs(number.adjusted()) > LARGEST_EXPONENT:
        raise ValueError(text)
    return number


def _date_fault(noun: str, day: object) -> str | None:
    if not isinstance(day, date) or isinstance(day, datetime.datetime):
        return f"The {noun} must be a date with no time of day, not {day!r}."
    if day.year not in PLAUSIBLE_YEARS:
        return f"The {noun} {day} is outside the years {PLAUSIBLE_YEARS[0]} to {PLAUSIBLE_YEARS[-1]}. Check the date."
    return None


def _number_fault(noun: str, number: object) -> str | None:
    if isinstance(number, float):
        return f"The {noun} {number!r} is a float, which has already lost digits. Pass a Decimal or an int."
    if not isinstance(number, Decimal | int) or not Decimal(number).is_finite():
        return f"The {noun} must be a finite Decimal or an int, not {number!r}."
    return None
