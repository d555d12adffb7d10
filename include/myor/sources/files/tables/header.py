"""A table's header: where it stands, and which of its cells has which role."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from myor.errors import InputError
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.cells.units import CURRENCY_CODES
from myor.sources.files.grid import Grid, Line, words_of
from myor.sources.files.options import DateOrder

# Words that leave a header's meaning as it is. A scale such as "bps" or "million" is not among them.
HARMLESS = re.compile(
    r"\b((in )?(percent|per cent|pct|peratus)|(in )?p ?a|in$|per annum|setahun"
    rf"|(in )?({CURRENCY_CODES.lower()})"
    r"|((dd|mmm?|yyyy|yy) ?){3}|y n|yes no|optional|required|(business )?days|hari)\b"
)


@dataclass(frozen=True)
class Header:
    """`positions` gives the place of each wanted column that is there, by its name.

    `cells` leaves out empty cells at the end, and `written_width` counts them. `ambiguous_roles` has the roles that
    several places fit, `named` those that the user placed, and `ignored` the places that the user set
    aside. A file with no header gets a `generated` one of column numbers, on the line before its data.
    """

    grid: Grid
    line: int
    cells: Sequence[str]
    positions: dict[str, int]
    ambiguous_roles: Mapping[str, Sequence[int]]
    written_width: int
    above: Sequence[Line]
    named: frozenset[str]
    ignored: frozenset[int]
    generated: bool = False
    descriptions: Sequence[Line] = ()

    @property
    def last_line(self) -> int:
        """Rows of description below the header belong to it."""
        return self.descriptions[-1][0] if self.descriptions else self.line

    @property
    def titles(self) -> list[str]:
        return [self.grid.caption, *(" ".join(map(str, cells)) for _, cells in self.above)]

    def unmatched(self) -> dict[int, str]:
        """By place, the headers that have no role and are not ignored."""
        spoken_for = {*self.positions.values(), *self.ignored}
        return {at: cell for at, cell in enumerate(self.cells) if cell and at not in spoken_for}

    def missing(self, columns: Sequence[Column]) -> list[Column]:
        """A header also needs one date and one other column, or "Benchmark,MYOR" above it would pass."""
        missing = [column for column in columns if column.required and column.name not in self.positions]
        dates = [column for column in columns if column.kind is Kind.DATE]
        for group in (dates, [column for column in columns if column.kind is not Kind.DATE]):
            if group and not any(column.name in self.positions or column in missing for column in group):
                missing.append(group[0])
        return [column for column in columns if column in missing]

    def stated_date_order(self, name: str) -> DateOrder | None:
        """The order that a header such as "Date (mm/dd/yyyy)" spells out."""
        words = words_of(self.cells[self.positions[name]])
        return DateOrder.DMY if "dd mm yy" in words else DateOrder.MDY if "mm dd yy" in words else None

    def below(self) -> Iterator[Line]:
        own = self.last_line
        return (line for line in self.grid.lines() if line[0] > own and any(line[1]))


class NoHeader(InputError):
    """No row names the required columns. `nearest` is the row that came closest."""

    def __init__(self, message: str, file_name: str, nearest: Sequence[str]) -> None:
        super().__init__(message)
        self.file_name, self.nearest = file_name, nearest
