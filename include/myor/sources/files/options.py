"""What a user can say about a file, where the file itself does not."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from warnings import warn


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True)
class ReadingOptions:
    """None means that the file decides. `warn` is told of anything doubtful that does not stop the work."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    warn: Callable[[str], None] = warn


DEFAULT_OPTIONS = ReadingOptions()
