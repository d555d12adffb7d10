"""Text files: their encoding, and CSV, TSV and pasted text, which are streamed."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from typing import TextIO

from myor.errors import InputError, UsageError
from myor.sources.files.grid import MAX_SHEET_ROWS, MEGABYTE, ROOM_FOR_TITLES, Grid, InputFile, Line, too_many

SEPARATORS = (",", "\t", ";", "|")
# Text lined up with spaces: wide gaps first, so that a header or a date may hold single spaces.
GAPS = (r"\s{2,}|\t", r"\s+")

GUESSED_CODE_PAGE = "windows-1252"
BY_CODE_PAGE = "myor.by_code_page"

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}

MAX_LINE_CHARACTERS = 100_000


def delimited_grids(file: InputFile, encoding: str | None, lines: int) -> list[Grid]:
    """A grid for each separator. The right one is that which reveals the header."""
    text = partial(open_text, file, encoding)
    return [
        *(
            Grid(partial(_separated, file, encoding, each), separator=each, text=text, size=lines)
            for each in SEPARATORS
        ),
        *(Grid(partial(_spaced, file, encoding, re.compile(gap)), separator=" ", size=lines) for gap in GAPS),
    ]


def _text_lines(file: InputFile, encoding: str | None) -> Iterator[str]:
    with open_text(file, encoding) as stream:
        while text := stream.readline(MAX_LINE_CHARACTERS):
            if len(text) == MAX_LINE_CHARACTERS:
                raise _line_too_long(file.name)
            yield text


def _separated(file: InputFile, encoding: str | None, separator: str) -> Iterator[Line]:
    latest = ""

    def remembered() -> Iterator[str]:
        nonlocal latest
        for text in _text_lines(file, encoding):
            yield (latest := text)

    # Strict, because a lenient reader lets an unclosed quote swallow the rows after it.
    reader = csv.reader(remembered(), delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    while True:
        try:
            for cells in reader:
                yield number, cells
                number = reader.line_num + 1
            return
        except csv.Error:
            if reader.line_num > number:
                raise InputError(
                    f'{file.name}, line {number}: a quotation mark (") is never closed. Close or remove it.'
                ) from None
            yield number, next(csv.reader([latest], delimiter=separator, skipinitialspace=True))
            number += 1


def _spaced(file: InputFile, encoding: str | None, gap: re.Pattern[str]) -> Iterator[Line]:
    for number, text in enumerate(_text_lines(file, encoding), 1):
        yield number, gap.split(text.strip())


def find_encoding(file: InputFile, start: bytes, stated: str | None) -> str | None:
    """The encoding by the byte-order mark, the user's flag or trial. None means some Windows code page."""
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if start.startswith(mark)), None)
    encoding = marked or _checked(stated) or _unmarked_utf16(start)
    if encoding is None and b"\0" in start:
        raise InputError(
            f"{file.name} holds NUL bytes, so it is damaged or not a table. Save it as CSV or XLSX."
        )
    if _decodes(file, encoding or "utf-8"):
        return encoding or "utf-8"
    if encoding is None:
        return None
    way_out = "It is cut short or damaged: save it again" if marked else "Name its encoding with --encoding"
    raise InputError(f"{file.name} is not valid {encoding.removesuffix('-sig')} text. {way_out}.")


def open_text(file: InputFile, encoding: str | None) -> TextIO:
    """With no encoding, what is UTF-8 is kept, since a file edited in two programs can hold both."""
    return io.TextIOWrapper(file.open(), encoding or "utf-8", errors=BY_CODE_PAGE)


def _by_code_page(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(GUESSED_CODE_PAGE, "replace"), error.end


codecs.register_error(BY_CODE_PAGE, _by_code_page)


def _checked(stated: str | None) -> str | None:
    if stated is not None:
        try:
            "text".encode(stated)
        except (LookupError, ValueError):
            raise UsageError(f"There is no encoding {stated!r}. Try utf-8, utf-16 or cp1252.") from None
    return stated


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(file: InputFile, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    with file.open() as stream:
        try:
            while block := stream.read(MEGABYTE):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeError:
            return False
    return True


def _line_too_long(name: str) -> InputError:
    return InputError(
        f"{name} has a line of {MAX_LINE_CHARACTERS:,} characters or more, which is the limit. "
        "Check that it is a table with a row on each line."
    )


def count_lines(file: InputFile, max_rows: int) -> int:
    """Counts blank lines too. It is cheap, so a file past a limit is refused before any of it is parsed."""
    limit, count = max(max_rows, MAX_SHEET_ROWS), 0
    with file.open() as stream:
        while block := stream.read(MEGABYTE):
            line_end = b"\n" if b"\n" in block else b"\r"
            count += block.count(line_end)
            if count > limit + ROOM_FOR_TITLES:
                raise too_many(
                    file.name, limit, "lines, blank ones included", "Remove the blank ones, or split it"
                )
            if _holds_a_long_line(block, line_end):
                raise _line_too_long(file.name)
    return count


def _holds_a_long_line(block: bytes, line_end: bytes) -> bool:
    """Looks only at ASCII text. `_text_lines` finds any other long line."""
    at = 0
    while at + MAX_LINE_CHARACTERS <= len(block):
        end = block.rfind(line_end, at, at + MAX_LINE_CHARACTERS)
        if end < 0:
            text = block[at : at + MAX_LINE_CHARACTERS]
            return text.isascii() and b"\0" not in text and b"\r" not in text
        at = end + 1
    return False
