"""Text that Polars has written, handed on without being copied."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from myor.books.columnar.strings import line_starts
from myor.books.text import Piece
from myor.interest.columnar.columns import Flags, Integers


class Lines:
    """Takes text as a file does, and then hands out in turn the lines that are `wanted`.

    It keeps the chunks as they come, because gathering them in one buffer takes as long as writing them.
    """

    def __init__(self, wanted: Flags) -> None:
        self._unwanted, self._next = np.flatnonzero(~wanted), 0
        self._chunks: list[bytes] = []
        self._first_lines = [0]
        self._starts: dict[int, Integers] = {}

    def write(self, data: bytes) -> int:
        chunk = bytes(data)
        if self._chunks and not self._chunks[-1].endswith(b"\n"):
            chunk = self._chunks.pop() + chunk
            self._first_lines.pop()
        self._chunks.append(chunk)
        self._first_lines.append(
            self._first_lines[-1] + int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
        )
        return len(data)

    def flush(self) -> None:
        """Polars expects it of a file."""

    def until(self, stop: int) -> Iterator[Piece]:
        """From where the last call stopped."""
        first, self._next = self._next, stop
        for end in [*self._unwanted[slice(*self._unwanted.searchsorted([first, stop]))].tolist(), stop]:
            yield from self._run(first, end)
            first = end + 1

    def _run(self, first: int, stop: int) -> Iterator[Piece]:
        while first < stop:
            at = bisect_right(self._first_lines, first) - 1
            chunk, offset, end = self._chunks[at], self._first_lines[at], self._first_lines[at + 1]
            if first == offset and end <= stop:
                yield chunk
            else:
                if at not in self._starts:
                    self._starts[at] = line_starts(chunk)
                starts = self._starts[at]
                yield memoryview(chunk)[starts[first - offset] : starts[min(end, stop) - offset]]
            first = end
