"""What a user can say about a file, where the file itself does not."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple
from warnings import warn

from myor.errors import UsageError


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class SpreadUnit(StrEnum):
    PERCENT = "percent"
    BP = "bp"
    FRACTION = "fraction"


class TableRead(NamedTuple):
    name: str
    roles: Sequence[str]
    cells: Sequence[str]


@dataclass(frozen=True)
class ReadingOptions:
    """None means that the file decides. `warn` is told of anything doubtful that does not stop the work.

    `columns` gives a role, such as "rate", its header or its number from 1; or several, one for each file.
    `ignore_columns` are headers to pass over. `spread_unit` is for a book whose header states none.
    `tables_read` is set by `roles.across_files` alone.
    """

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    warn: Callable[[str], None] = warn
    columns: Mapping[str, str | int | Sequence[str]] = field(default_factory=dict, hash=False)
    ignore_columns: Sequence[str] = field(default=(), hash=False)
    tables_read: list[TableRead] | None = field(default=None, compare=False, repr=False)
    spread_unit: SpreadUnit | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "ignore_columns", _headers(self.ignore_columns))

    def named(self) -> Iterator[tuple[str, str]]:
        """Each role with each of its headers."""
        return ((role, each) for role, headers in self.columns.items() for each in _headers(headers))


def named_columns(texts: Iterable[str], given_in: str) -> dict[str, list[str]]:
    """From texts such as "rate=O/N", which a flag or a setting gave."""
    columns: dict[str, list[str]] = {}
    for text in texts:
        role, _, header = map(str.strip, text.partition("="))
        if not role or not header:
            raise UsageError(f"Write {given_in} as ROLE=HEADER, such as date=Tarikh, not {text!r}.")
        columns.setdefault(role, []).append(header)
    return columns


def _headers(given: str | int | Sequence[str]) -> tuple[str, ...]:
    return tuple(map(str, [given] if isinstance(given, str | int) else given))


DEFAULT_OPTIONS = ReadingOptions()
