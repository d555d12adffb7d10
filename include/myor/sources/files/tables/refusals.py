"""Refusals over a header, each with the columns found and the flag that mends it."""

import shlex
from collections.abc import Sequence
from itertools import islice

from myor.errors import InputError
from myor.sources.files.cells.columns import NUMERIC, Column, Kind, kind_of
from myor.sources.files.cells.units import unit_fault
from myor.sources.files.grid import quoted
from myor.sources.files.tables.header import Header, NoHeader
from myor.sources.files.tables.roles import listed

LONGEST_TYPED_HEADER = 40


def no_header(name: str, nearest: Header, columns: Sequence[Column]) -> NoHeader:
    lacking = nearest.missing(columns)
    flags = " ".join(_column_flag(column, nearest, lacking) for column in lacking)
    if nearest.generated:
        line, cells = next(nearest.below())
        message = (
            f"{name} has no header: {nearest.grid.line_word} {line} holds {listed(list(map(str, cells)))}. "
            f"Add a header row, or give the columns by their numbers from 1: {flags}"
        )
    else:
        message = (
            f"{name} has no column headed {' or '.join(repr(column.name) for column in lacking)}. "
            f"{columns_found(nearest)} Name what is missing: {flags}"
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


def ignore_flag(header: Header, at: int) -> str:
    text = _typed(header, at)
    return f"--ignore-column {text if text.isdigit() else _for_a_shell(text)}"


def _column_flag(column: Column, header: Header, lacking: Sequence[Column]) -> str:
    """It is filled in if one spare column holds the right kind of value, and no other role could take that."""
    _, cells = next(
        ((n, row) for n, row in islice(header.below(), 30) if Kind.DATE in map(kind_of, row)), (0, ())
    )
    kinds = [Kind.DECIMAL if each.kind in NUMERIC else each.kind for each in (column, *lacking)]
    fitting = [
        at
        for at, cell in enumerate(cells[: len(header.cells)])
        if at not in header.positions.values() and at not in header.ignored and kind_of(cell) is kinds[0]
    ]
    sure = len(fitting) == kinds[1:].count(kinds[0]) == 1 and not unit_fault(
        header.cells[fitting[0]], column.kind.measure
    )
    return _flag(column.name, header, fitting[0] if sure else None)


def _flag(role: str, header: Header, at: int | None) -> str:
    text = _typed(header, at) if at is not None else "NUMBER" if header.generated else "HEADER"
    return f"--column {role.replace(' ', '_')}={text if text == shlex.quote(text) else _for_a_shell(text)}"


def _typed(header: Header, at: int) -> str:
    """What to type for a column: its header if that is simple and unique, and otherwise its number."""
    text = header.cells[at]
    simple = 0 < len(text) <= LONGEST_TYPED_HEADER and text.isprintable() and not text.isdigit()
    return text if simple and not header.generated and header.cells.count(text) == 1 else str(at + 1)


def _for_a_shell(text: str) -> str:
    if "'" not in text:
        return f"'{text}'"
    return shlex.quote(text) if set(text) & set('"$`!\\') else f'"{text}"'
