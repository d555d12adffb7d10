"""A table that gives its rows in blocks, where the file allows it."""

import sys
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from myor.books.columnar.blocks import Block, NotPlain, blocks_of
from myor.sources.files.cells.columns import Kind, readings
from myor.sources.files.cells.conventions import AMPLE_VOTES, ConventionVotes
from myor.sources.files.grid import Line
from myor.sources.files.options import DecimalMark
from myor.sources.files.tables.header import Header
from myor.sources.files.tables.rows import CHUNK_ROWS, scan_rows
from myor.sources.files.tables.table import Row, Table

# Numbers that can vote for nothing but their own mark.
_SURE_VOTES = {
    DecimalMark.POINT: r"^[^,]*$|^[1-9][0-9]{0,2}(,[0-9]{3})+(,[0-9]{3}|\.[0-9]+)$",
    DecimalMark.COMMA: r"^[0-9]+$|^([0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+),[0-9]{1,2}$",
}
_EITHER_MARK = r"^[1-9][0-9]{0,2}\.[0-9]{3}$"
# A row that can only be bad data. After it, no prose above is taken for a note below the table.
_MORE_DATA: Line = (sys.maxsize, ["?"])


class ColumnarTable:
    """Give `scan` to `read_table`, and then ask for `parts`. `key` is a role that holds a date in every row."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._last_dated_line: int | None = None

    def scan(
        self, name: str, header: Header, votes: Collection[ConventionVotes], max_rows: int
    ) -> tuple[int, set[int]]:
        """Gives what `scan_rows` gives, and calls it for whatever is out of the ordinary."""
        trial, count = [ConventionVotes(each.column, each.line_word) for each in votes], 0
        try:
            for block in blocks_of(header, self._key, [each.column.name for each in votes]):
                if (count := count + len(block.lines) + len(block.odd)) > max_rows:
                    raise NotPlain
                for each in trial:
                    _count_votes(each, block, header.positions[each.column.name])
                self._last_dated_line = self._last_dated(block) or self._last_dated_line
        except NotPlain:
            self._last_dated_line = None
            return scan_rows(name, header, votes, max_rows)
        first_headed = next(at for at, cell in enumerate(header.cells) if cell)
        if not all(header.cells[first_headed:]) or any(len(each.counts) > 1 for each in trial):
            return scan_rows(name, header, votes, max_rows)
        for each, found in zip(votes, trial, strict=True):
            vars(each).update(vars(found))
        return count, set()

    def parts(self, table: Table) -> Iterator[Block | Row]:
        """Blocks up to the last dated row, and then single rows, since those may be notes."""
        if (last := self._last_dated_line) is None:
            yield from table.rows()
            return
        blocks = blocks_of(table.header, self._key, table.header.positions)
        for block in blocks:
            yield block.between(0, last)
            if len(block.lines) and block.lines[-1] >= last:
                rest = chain([block.between(last, sys.maxsize)], blocks)
                yield from _rows(
                    table, (line for each in rest for line in each.rows(np.ones(len(each.lines), bool)))
                )

    def _last_dated(self, block: Block) -> int | None:
        cells = block.cells[self._key]
        dated = (at for at in reversed(range(len(cells))) if readings(Kind.DATE, cells[at]))
        return next((int(block.lines[at]) for at in dated), None)


def reread_rows(table: Table, lines: list[Line]) -> Iterator[Row]:
    """Some lines of a block, as `table.rows` would give them in their place."""
    return (row for row in _rows(table, [*lines, _MORE_DATA] if lines else []) if row.line != _MORE_DATA[0])


def _rows(table: Table, lines: Iterable[Line]) -> Iterator[Row]:
    grid = replace(table.header.grid, lines=lambda: iter(lines))
    return replace(table, header=replace(table.header, grid=grid)).rows()


def _count_votes(votes: ConventionVotes, block: Block, place: int) -> None:
    """Hands over the first appearance of each cell that could still tell anything."""
    cells, lines = block.cells[votes.column.name], block.lines
    if mark := next((mark for mark in DecimalMark if votes.counts[mark] > AMPLE_VOTES), None):
        telling = (~cells.str.contains(_SURE_VOTES[mark])).arg_true()
    else:
        telling = cells.arg_unique()
        if not votes.of_dates and not votes.is_sampling:
            found = cells.gather(telling)
            # Of amounts such as 123.456, which fit either mark, only the first tells anything.
            either = found.str.contains(_EITHER_MARK) & (votes.column.kind is Kind.AMOUNT)
            telling = telling.filter(found.str.contains("[.,]") & (~either | (either.cum_sum() == 1)))
    first_seen = zip(
        lines[telling.to_numpy()].tolist(), cells.gather(telling).fill_null("").to_list(), strict=True
    )
    pairs = sorted([*first_seen, *((line, row[place]) for line, row in block.odd if place < len(row))])
    for first in range(0, len(pairs), CHUNK_ROWS):
        votes.count(*zip(*pairs[first : first + CHUNK_ROWS], strict=True))
