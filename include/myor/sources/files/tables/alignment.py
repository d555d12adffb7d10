"""Catches cells that do not stand under their own headers."""

import re
from collections.abc import Sequence

from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.cells.spelling import quoted, tidy
from myor.sources.files.grid import Cell
from myor.sources.files.tables.header import Header

SPLIT_AT_THOUSANDS = re.compile(r"\D*\d{1,3},\d{3}(\.\d+)?")
SPLIT_AT_DECIMALS = re.compile(r"-?\d+,\d+%?")


def misalignment(cells: Sequence[Cell], header: Header, columns: Sequence[Column]) -> str | None:
    """Why a row that is not as wide as the header cannot be trusted, if it cannot."""
    width, separator = len(header.cells), header.grid.separator
    if separator is None:
        return None
    if separator == " ":
        return f"has {len(cells)} cells under {width} headers; part them with tabs or commas, not spaces"
    advice = f"put quotation marks round any cell that holds {separator!r}"
    if extra := [cell for cell in cells[width:] if tidy(str(cell))]:
        return f"{quoted(extra[0])} is beyond the last header; {advice}"
    if separator != "," or len(cells) == header.written_width:
        return None
    # Where the last columns are empty, the pieces of a number push nothing past the header.
    for column in columns:
        if column.kind in (Kind.DECIMAL, Kind.PERCENT) and column.name in header.positions:
            at = header.positions[column.name]
            pair = ",".join(map(str, cells[at : at + 2]))
            too_wide = len(cells) > header.written_width
            if SPLIT_AT_THOUSANDS.fullmatch(pair) or (too_wide and SPLIT_AT_DECIMALS.fullmatch(pair)):
                return f"{column.name} seems to be split at a comma, in {quoted(pair)}; {advice}"
    return None
