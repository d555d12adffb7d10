"""Quick ways with many lines or cells of text."""

from collections.abc import Callable

import numpy as np
import polars as pl

from myor.interest.columnar.columns import Integers


def line_starts(text: bytes) -> Integers:
    """Where each line starts, and last of all where the text ends."""
    return np.append(0, np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1)


def all_match(texts: pl.Series, pattern: str) -> bool:
    """Whether every cell that is not null matches whole. No cell, and no match, may hold a line feed."""
    return bool(texts.str.join("\n").str.contains(f"^(?:{pattern})(?:\n(?:{pattern}))*$").item())


def rewritten(texts: pl.Series, unless: str, rewrite: Callable[[str], str | None]) -> pl.Series:
    """Passes through Python the few cells that do not match the pattern `unless`."""
    if all_match(texts, unless):
        return texts
    rows = (~texts.str.contains(f"^(?:{unless})$")).arg_true()
    return texts.clone().scatter(rows, pl.Series(list(map(rewrite, texts.gather(rows))), dtype=pl.String))
