"""Counts that cost little, so that a file past a limit is refused before any of it is parsed."""

from myor.errors import InputError
from myor.sources.files.grid import MEGABYTE, InputFile

MAX_LINE_CHARACTERS = 100_000
# A spreadsheet has this many rows, and may save the empty ones too.
MAX_SHEET_ROWS = 2**20
ROOM_FOR_TITLES = 1000


def too_many(name: str, limit: int, what: str, way_out: str = "Split it") -> InputError:
    return InputError(f"{name} has more than {limit:,} {what}, which is the limit. {way_out}.")


def line_too_long(name: str) -> InputError:
    return InputError(
        f"{name} has a line of {MAX_LINE_CHARACTERS:,} characters or more, which is the limit. "
        "Check that it is a table with a row on each line."
    )


def count_lines(file: InputFile, max_rows: int) -> int:
    """Of delimited text, blank ones too. It refuses too many, and one that is plainly too long."""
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
                raise line_too_long(file.name)
    return count


def _holds_a_long_line(block: bytes, line_end: bytes) -> bool:
    """Only where a byte is a character. The reader of lines finds any other."""
    at = 0
    while at + MAX_LINE_CHARACTERS <= len(block):
        end = block.rfind(line_end, at, at + MAX_LINE_CHARACTERS)
        if end < 0:
            text = block[at : at + MAX_LINE_CHARACTERS]
            return text.isascii() and b"\0" not in text and b"\r" not in text
        at = end + 1
    return False
