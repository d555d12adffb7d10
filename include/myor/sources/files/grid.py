"""What every format is reduced to: a file that can be read twice, and numbered rows of cells."""

import io
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import BinaryIO, TextIO

from myor.errors import InputError
from myor.rates.exact import plain

MEGABYTE = 2**20
MAX_FILE_BYTES = 512 * MEGABYTE
MAX_COLUMNS = 1000
# A spreadsheet has this many rows, and may save the empty ones too.
MAX_SHEET_ROWS = 2**20
ROOM_FOR_TITLES = 1000

SPREADSHEET_EPOCH = date(1899, 12, 30)

WIDE_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000\t\n"), " ")
DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u202a\u202c\x1a"))
PLAIN_CHARACTERS = WIDE_ASCII | SPACES | DASHES | INVISIBLE | {ord("’"): "'"}

# Not #N/A, which marks a look-up that failed.
BLANKS = frozenset(["", "-", "--", "n/a", "n.a.", "na", "nan", "null", "none", "tiada"])


@dataclass(frozen=True, slots=True)
class Number:
    """A cell that its format marks as a number, so that its decimal mark is not in doubt.

    `value` is as a spreadsheet shows it, in the `unit` of its format: 0.0175 shown as 1.75% is 1.75 and "%".
    """

    value: Decimal
    unit: str = ""
    epoch: date = SPREADSHEET_EPOCH

    def __str__(self) -> str:
        return plain(self.value) + self.unit


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A cell whose value the file does not hold. It is a fault only in a column that is wanted."""

    reason: str

    def __str__(self) -> str:
        return "?"


class DateCell(str):
    """A workbook's own date, as YYYY-MM-DD."""


Cell = str | Number | Unreadable
Line = tuple[int, Sequence[Cell]]


@dataclass(frozen=True)
class Grid:
    """One way to see a table in a file: a sheet, an HTML table, or the text split at one separator.

    `text` opens the text that `lines` splits at `separator`, where there is one. `size` is about how many
    lines it has, blank ones included.
    """

    lines: Callable[[], Iterator[Line]]
    line_word: str = "line"
    sheet: str | None = None
    separator: str | None = None
    caption: str = ""
    text: Callable[[], TextIO] | None = None
    size: int = 0


@dataclass(frozen=True)
class InputFile:
    """A file's name for messages, and its bytes or the path to them."""

    name: str
    content: bytes | Path

    def open(self) -> BinaryIO:
        return io.BytesIO(self.content) if isinstance(self.content, bytes) else self.content.open("rb")

    def read(self) -> bytes:
        return self.content if isinstance(self.content, bytes) else self.content.read_bytes()

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else self.content.stat().st_size

    def refuse_over(self, limit: int, what: str) -> None:
        if self.size > limit:
            raise InputError(
                f"{self.name} is larger than {limit // MEGABYTE} MB, the limit for {what}. "
                "Check that it is the right file, or split it."
            )


Source = str | PathLike[str] | InputFile


def input_file(source: Source, max_bytes: int = MAX_FILE_BYTES) -> InputFile:
    """A pipe, or `-` for standard input, is held in memory, because a table is read twice."""
    file = source if isinstance(source, InputFile) else _from_path(Path(source))
    if isinstance(file.content, bytes):
        file.refuse_over(MAX_FILE_BYTES, "what is not a file on disk")
    file.refuse_over(max_bytes, "this kind of file")
    return file


def _from_path(path: Path) -> InputFile:
    try:
        if str(path) in ("-", "/dev/stdin"):
            return InputFile("standard input", _drained(sys.stdin.buffer))
        with path.open("rb") as stream:
            return InputFile(str(path), path if path.is_file() else _drained(stream))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def _drained(stream: BinaryIO) -> bytes:
    held = io.BytesIO()
    while held.tell() <= MAX_FILE_BYTES and (block := stream.read(MEGABYTE)):
        held.write(block)
    return held.getvalue()


def too_many(name: str, limit: int, what: str, way_out: str = "Split it") -> InputError:
    return InputError(f"{name} has more than {limit:,} {what}, which is the limit. {way_out}.")


def tidy(text: str) -> str:
    """Without padding, typography, or the ="..." and apostrophe that keep a spreadsheet cell as text."""
    if not (text.isascii() and text.isprintable()):
        text = text.translate(PLAIN_CHARACTERS)
    text = text.strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    return text.removeprefix("'")


def quoted(cell: object) -> str:
    """A cell for a message: short, and with no control characters."""
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def words_of(text: str) -> str:
    """As lower-case words: "Rate_Decimals" and "rateDecimals" both give "rate decimals"."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(text)).casefold()))


def text_at(cells: Sequence[Cell], at: int) -> str:
    """A row may end early."""
    return tidy(str(cells[at])) if at < len(cells) else ""
