"""Delimited text as blocks of columns."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import polars as pl

from myor.books.columnar.values import line_starts
from myor.interest.columnar.columns import Flags, Integers
from myor.sources.files.formats.text import MAX_LINE_CHARACTERS
from myor.sources.files.grid import MAX_COLUMNS, MEGABYTE, Line
from myor.sources.files.tables.header import Header

BLOCK_CHARACTERS = 2 * MEGABYTE
# How far a block is stretched to close a quotation mark.
LONGEST_CELL_LINES = 100
# A block with more rows of an odd shape than this, and than regular ones, is no quicker by columns.
MANY_ODD_ROWS = 1000


class NotPlain(Exception):
    """The file must be read a row at a time."""


@dataclass(frozen=True)
class _Text:
    """Whole lines, each ending in a line feed."""

    data: bytes
    first_line: int
    separator: str

    @cached_property
    def _starts(self) -> Integers:
        return line_starts(self.data)

    def record(self, line: int) -> tuple[list[str], int]:
        """The cells of the row that starts on `line`, and the count of lines that it takes."""
        reader = csv.reader(self._from(line), delimiter=self.separator, skipinitialspace=True, strict=True)
        try:
            return next(reader), reader.line_num
        except csv.Error:
            if reader.line_num > 1:
                raise NotPlain from None
            return next(
                csv.reader(islice(self._from(line), 1), delimiter=self.separator, skipinitialspace=True)
            ), 1

    def _from(self, line: int) -> Iterator[str]:
        for at in range(line - self.first_line, len(self._starts) - 1):
            yield self.data[self._starts[at] : self._starts[at + 1]].decode()
        raise NotPlain  # a quotation mark is still open


@dataclass(frozen=True)
class Block:
    """`cells` has a column for each role, and a row for each of `lines`. `odd` has the rows of another shape."""

    cells: pl.DataFrame
    lines: Integers
    odd: list[Line]
    text: _Text

    def between(self, after: int, through: int) -> "Block":
        first, stop = self.lines.searchsorted([after, through], side="right").tolist()
        odd = [line for line in self.odd if after < line[0] <= through]
        return replace(self, cells=self.cells[first:stop], lines=self.lines[first:stop], odd=odd)

    def rows(self, chosen: Flags) -> list[Line]:
        """The chosen rows and the odd ones, in order, with all their cells."""
        regular = [(line, self.text.record(line)[0]) for line in self.lines[chosen].tolist()]
        return sorted([*regular, *self.odd], key=lambda line: line[0])


def blocks_of(header: Header, key: str, roles: Collection[str]) -> Iterator[Block]:
    """The columns `roles` of the rows below the header. A row with no `key` is odd, for it may be blank."""
    if header.grid.text is None or header.grid.separator is None or header.written_width > MAX_COLUMNS:
        raise NotPlain
    first_line = header.last_line + 1
    wanted = replace(header, positions={role: header.positions[role] for role in roles})
    with header.grid.text() as stream:
        if sum(stream.readline().count('"') for _ in range(header.last_line)) % 2:
            raise NotPlain  # the header may take several lines
        while text := stream.read(BLOCK_CHARACTERS):
            text += stream.readline(MAX_LINE_CHARACTERS)
            if '"' in text and text.count('"') % 2:
                text += _closing_lines(iter(lambda: stream.readline(MAX_LINE_CHARACTERS), ""))
            if not text.endswith("\n"):
                if stream.read(1):
                    raise NotPlain
                text += "\n"
            block, line_count = _block(_Text(text.encode(), first_line, header.grid.separator), wanted, key)
            yield block
            first_line += line_count


def _closing_lines(lines: Iterator[str]) -> str:
    text = ""
    for line in islice(lines, LONGEST_CELL_LINES):
        text += line
        if text.count('"') % 2:
            break
    return text


def _block(text: _Text, header: Header, key: str) -> tuple[Block, int]:
    width, separator, data = header.written_width, text.separator, text.data
    half_a_line = MAX_LINE_CHARACTERS // 2
    if any(data.find(b"\n", at, at + half_a_line) < 0 for at in range(0, len(data), half_a_line)):
        raise NotPlain  # a line may be past the limit
    extra_fields = f'{separator}"\n'.encode()
    outline = data.translate(None, bytes(set(range(256)) - set(extra_fields)))
    line_count = outline.count(b"\n")
    lines, odd = np.arange(line_count) + text.first_line, list[Line]()
    if outline != f"{separator * (width - 1)}\n".encode() * line_count:
        data, lines, odd = _regular_rows(text, lines, width)
    # A header of its own keeps Polars from taking the first bytes for a mark of encoding or compression.
    names = separator.join(map(str, range(width)))
    beyond = list(range(len(header.cells), width))
    table = pl.read_csv(
        f"{names}\n".encode() + data,
        separator=separator,
        columns=sorted({*header.positions.values(), *beyond}),
        infer_schema=False,
    )
    cells = pl.DataFrame({role: table[str(at)] for role, at in header.positions.items()})
    irregular = (
        table.select(
            pl.any_horizontal(
                pl.col(str(header.positions[key])).str.len_bytes().fill_null(0) == 0,
                *(pl.col(str(at)).is_not_null() for at in beyond),
            )
        )
        .to_series()
        .to_numpy()
    )
    if irregular.any():
        odd = sorted([*odd, *((line, text.record(line)[0]) for line in lines[irregular].tolist())])
        cells, lines = cells.filter(~irregular), lines[~irregular]
    return Block(cells, lines, [line for line in odd if any(line[1])], text), line_count


def _regular_rows(text: _Text, lines: Integers, width: int) -> tuple[bytes, Integers, list[Line]]:
    """The text of the rows that Polars splits as `csv` does, their lines, and the other rows."""
    separator = re.escape(text.separator).replace("\\\t", "\t")
    cell = f'(?:[^"{separator}]*|"(?:[^"]|"")*")'
    texts = pl.Series([text.data[:-1].decode()]).str.split("\n")[0]
    regular = texts.str.contains(f"^{cell}(?:{separator}{cell}){{{width - 1}}}$").to_numpy().copy()
    if np.count_nonzero(~regular) > max(MANY_ODD_ROWS, len(lines) // 2):
        raise NotPlain
    odd, free = list[Line](), 0
    for at in np.flatnonzero(~regular).tolist():
        if at >= free:
            cells, taken = text.record(int(lines[at]))
            odd.append((int(lines[at]), cells))
            free = at + taken
            regular[at:free] = False
    if not odd:
        return text.data, lines, odd
    kept = texts.filter(regular)
    return (kept + "\n").str.join("").item().encode(), lines[regular], odd
