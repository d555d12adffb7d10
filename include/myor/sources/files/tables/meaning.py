"""Nothing that changes the meaning of a table is passed over: neither a unit, nor a column that has no role."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from myor.errors import InputError, UsageError, some_of
from myor.sources.files.cells.columns import NUMERIC, Column, Kind
from myor.sources.files.cells.units import Unit, states_currency, unit_fault, units_in, units_in_title
from myor.sources.files.grid import BLANKS, quoted, text_at, words_of
from myor.sources.files.options import SpreadUnit
from myor.sources.files.tables.header import Header
from myor.sources.files.tables.refusals import ignore_flag
from myor.sources.files.tables.rows import readable_kinds

_POWERS = {SpreadUnit.PERCENT: 0, SpreadUnit.BP: -2, SpreadUnit.FRACTION: 2}
_KNOWN_UNITS = {
    "rate": "Give it in percent, in basis points or as a fraction",
    "amount": "Give it in full, or in thousands, millions or billions",
    "days": "Give it in business days",
    None: "Give the number in full",
}
_UNIT_HEADER = re.compile(r"units?( of measure| measure| mult(iplier)?)?|scale|skala|denomination|uom")


class Suspect(NamedTuple):
    """Why a column could change the meaning. It passes if the words of all its cells match `harmless`."""

    why: str
    harmless: str | None = None


class OtherColumns(NamedTuple):
    """How one kind of file judges a column that has no role, by its header."""

    suspect: Callable[[str], Suspect | None]
    way_out: str

    @classmethod
    def of(cls, harmless: Mapping[str, str], why: str, way_out: str) -> "OtherColumns":
        """`harmless` has a pattern for the words of a header, with one for its harmless cells."""

        def suspect(header: str) -> Suspect | None:
            found = (cells for each, cells in harmless.items() if re.fullmatch(each, words_of(header)))
            return next((Suspect(why, cells) for cells in found), None)

        return cls(suspect, way_out)


def refuse_other_columns(name: str, header: Header, columns: Sequence[Column], others: OtherColumns) -> None:
    _, first = next(header.below(), (0, ()))
    has_numbers = any(each.kind in NUMERIC for each in columns)
    reasons: dict[int, str] = {}
    watched: dict[int, Callable[[str], object]] = {}
    for at, cell in header.unmatched().items():
        if suspect := others.suspect(cell):
            reasons[at] = suspect.why
            if suspect.harmless is not None:
                watched[at] = re.compile(f"(?!(?:{suspect.harmless})$)").match
        elif has_numbers and (_UNIT_HEADER.fullmatch(words_of(cell)) or _is_a_scale(text_at(first, at))):
            reasons[at], watched[at] = "states a unit, which belongs in the number's own header", _is_a_scale
    found = {at: f"{quoted(header.cells[at])} {why}" for at, why in reasons.items() if at not in watched}
    passed = {(at, blank) for at in watched for blank in BLANKS}
    for line, cells in header.below() if watched else ():
        for at, is_harmful in watched.items():
            if at in found or (at, text := text_at(cells, at).lower()) in passed:
                continue
            if not is_harmful(words_of(text)):
                passed.add((at, text))
            elif Kind.DATE in readable_kinds(cells, header, columns):
                where = f"{quoted(cells[at])} on {header.grid.line_word} {line}"
                found[at] = f"{quoted(header.cells[at])} holds {where}, and so {reasons[at]}"
    if found:
        raise InputError(
            f"{name} has a column that would be ignored: {some_of(found.values())}. {others.way_out} "
            f"If it changes nothing, add {' '.join(ignore_flag(header, at) for at in found)}"
        )


def _is_a_scale(text: str) -> bool:
    """Whether the text is a unit that moves the decimal point, and no more. One letter may be any code."""
    return any(unit.power and unit.text == words_of(text) and unit.text[1:] for unit in units_in(text))


def with_units(name: str, header: Header, columns: Sequence[Column], flag: SpreadUnit | None) -> list[Column]:
    """Each column of numbers with the unit that its header, its description or --spread-unit states."""
    found = [
        replace(each, unit=_stated_unit(name, header, each))
        if each.kind in NUMERIC and each.name in header.positions
        else each
        for each in columns
    ]
    spreads = [each for each in found if each.is_spread and each.name in header.positions]
    if flag is None or not any(each.is_spread for each in found):
        return found
    if all(each.unit and each.unit.power != _POWERS[flag] for each in spreads):
        cause = "its header states another unit" if spreads else "it has no column of spreads"
        raise UsageError(f"--spread-unit {flag} does not fit {name}, because {cause}. Leave the flag out.")
    given = Unit(flag, "rate", _POWERS[flag])
    return [replace(each, unit=each.unit or given) if each in spreads else each for each in found]


def _stated_unit(name: str, header: Header, column: Column) -> Unit | None:
    at, measure = header.positions[column.name], column.kind.measure
    cell = header.cells[at]
    described = [unit for _, cells in header.descriptions for unit in units_in(text_at(cells, at))]
    own = {unit.power: unit for unit in (*units_in(cell), *described) if unit.measure == measure}
    both = " and ".join(unit.text for unit in own.values()) if len(own) > 1 else None
    if unread := unit_fault(cell, measure) or both:
        raise InputError(
            f"{name}: the header {quoted(cell)} states {unread!r}, in which the {column.name} cannot be read. "
            f"{_KNOWN_UNITS[measure]}, and correct the header."
        )
    return next(iter(own.values()), None)


def unit_elsewhere(texts: Iterable[str], header: Header, columns: Sequence[Column]) -> str | None:
    """Says so if a title or a note states a scale, and so leaves in doubt a column that states none."""
    for text in texts:
        for unit in units_in_title(text):
            for column in columns:
                if column.kind.measure != unit.measure or column.name not in header.positions:
                    continue
                cell = header.cells[header.positions[column.name]]
                if column.unit is None and unit.power != column.power and not states_currency(cell):
                    plain = "%" if unit.measure == "rate" else "RM"
                    return (
                        f"{quoted(text)} states a unit, but the header {quoted(cell)} states none. Write that "
                        f"column's unit in its header: '{cell} ({unit.text})' or '{cell} ({plain})'."
                    )
    return None
