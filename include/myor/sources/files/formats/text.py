"""CSV, TSV and pasted text, streamed."""

import csv
import re
from collections.abc import Iterator
from functools import partial

from myor.errors import InputError
from myor.sources.files.grid import Grid, InputFile, Line
from myor.sources.files.tables.encoding import open_text
from myor.sources.files.tables.limits import MAX_LINE_CHARACTERS, line_too_long

SEPARATORS = (",", "\t", ";", "|")
# Text lined up with spaces: wide gaps first, so that a header or a date may hold single spaces.
GAPS = (r"\s{2,}|\t", r"\s+")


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
                raise line_too_long(file.name)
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
