import numpy as np
import pytest

from myor.books.columnar.batches import Lines


@pytest.mark.parametrize("size", [1, 4, 7, 9, 100])
def test_the_wanted_lines_come_out_whole_however_the_text_came_in(size):
    text, lines = b"aa\nbb\ncc\ndd\nee\nff\ngg\n", Lines(np.array([0, 1, 1, 1, 0, 1, 1], bool))
    for at in range(0, len(text), size):
        lines.write(text[at : at + size])
    turns = [list(map(bytes, lines.until(stop))) for stop in (2, 2, 7)]
    assert list(map(b"".join, turns)) == [b"bb\n", b"", b"cc\ndd\nff\ngg\n"]
    assert all(piece.endswith(b"\n") for turn in turns for piece in turn)
