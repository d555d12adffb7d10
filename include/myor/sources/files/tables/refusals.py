"""Refusals over a header, each with the columns found and the flag that mends it."""

import shlex
from collections.abc import Sequence

from myor.errors import InputError
from myor.sources.files.cells.columns import NUMERIC, Column, Kind, kind_of
from myor.sources.files.grid import quoted
from myor.sources.files.tables.header import Header, NoHeader
from myor.sources.files.tables.roles import listed, states_a_scale

LONGEST_TYPED_HEADER = 40


def no_header(name: str, nearest: Header, columns: Sequence[Column]) -> NoHeader:
    lacking = nearest.missing(columns)
    flags = " ".join(column_flag(column, nearest) for column in lacking)
    if nearest.generated:
        line, cells = next(nearest.below())
        message = (
            f"{name} has no header: {nearest.grid.line_word} {line} holds {listed(list(map(str, cells)))}. "
            f"Add a header row, or give the columns by their numbers from 1: {flags}"
        )
    else:
        scaled = [cell for cell in nearest.unmatched().values() if states_a_scale(cell)]
        note = f" {quoted(scaled[0])} states a scale, and cannot be read as it stands." if scaled else ""
        message = (
            f"{name} has no column headed {' or '.join(repr(column.name) for column in lacking)}. "
            f"{columns_found(nearest)}{note} Name what is missing: {flags}"
        )
    return NoHeader(message, name, nearest.cells)


def ambiguous(name: str, header: Header) -> InputError:
    choices = [
        " and ".join(f"{quoted(header.cells[at])} (column {at + 1})" for at in places)
        + f" could each be the {role}"
        for role, places in header.ambiguous_roles.items()
    ]
    flags = " ".join(_flag(role, header, places[0]) for role, places in header.ambiguous_roles.items())
    return InputError(
        f"{name} is ambiguous: {'; '.join(choices)}. {columns_found(header)} Choose, as in: {flags}"
    )


def columns_found(header: Header) -> str:
    return f"Its columns, on {header.grid.line_word} {header.line}, are {listed(header.cells)}."


def column_flag(column: Column, header: Header) -> str:
    """The flag for a missing column, filled in if only one spare column holds the right kind of value."""
    _, cells = next(header.below(), (0, ()))
    wanted = Kind.DECIMAL if column.kind in NUMERIC else column.kind
    fitting = [
        at
        for at, cell in enumerate(cells[: len(header.cells)])
        if at not in header.positions.values() and at not in header.ignored and kind_of(cell) is wanted
    ]
    sure = len(fitting) == 1 and not states_a_scale(header.cells[fitting[0]])
    return _flag(column.name, header, fitting[0] if sure else None)


def _flag(role: str, header: Header, at: int | None) -> str:
    if at is None:
        text = "NUMBER" if header.generated else "HEADER"
    else:
        text = header.cells[at]
        typable = 0 < len(text) <= LONGEST_TYPED_HEADER and text.isprintable() and not text.isdigit()
        if header.generated or not typable or header.cells.count(text) > 1:
            text = str(at + 1)
    return f"--column {role.replace(' ', '_')}={shlex.quote(text)}"
