"""Decides the order of dates and the decimal mark for whole columns, or says why it cannot."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from myor.errors import InputError
from myor.sources.files.cells.columns import REMEMBERED_CELLS, Column, Convention, Kind
from myor.sources.files.grid import Cell, DateCell, quoted
from myor.sources.files.options import DateOrder, DecimalMark

# 22/05/09 is read year first only on request, or no date with a two-digit year could be read at all.
DATE_CHOICES = (DateOrder.DMY, DateOrder.MDY)
NUMBER_CHOICES = (DecimalMark.POINT, DecimalMark.COMMA)
AMPLE_VOTES = 1000
SAMPLED_VALUES = 200


@dataclass
class ConventionVotes:
    """What one column's cells say. A cell votes when only one of the two conventions can read it.

    `ambiguous_cell` cites a cell that both can read. `swappable` cites a workbook's date whose day could be a month.
    `small` cites those of the first `sampled` different values that look like fractions.
    """

    column: Column
    line_word: str
    counts: Counter[Convention] = field(default_factory=Counter)
    examples: dict[Convention, str] = field(default_factory=dict)
    ambiguous_cell: str | None = None
    comma_is_ambiguous: bool = False
    swappable: str | None = None
    unswappable: bool = False
    sampled: int = 0
    small: list[str] = field(default_factory=list)
    _seen: set[Cell] = field(default_factory=set)

    @property
    def of_dates(self) -> bool:
        return self.column.kind is Kind.DATE

    @property
    def choices(self) -> tuple[Convention, Convention]:
        return DATE_CHOICES if self.of_dates else NUMBER_CHOICES

    @property
    def is_sampling(self) -> bool:
        return bool(self.column.usual_least) and self.column.unit is None and self.sampled < SAMPLED_VALUES

    def count(self, numbers: Sequence[int], cells: Sequence[Cell]) -> None:
        """Takes a chunk of the column, with the line number of each cell."""
        if self.counts[DecimalMark.POINT] > AMPLE_VOTES and "," not in "".join(map(str, cells)):
            return  # spares the parsing of a million amounts that can only agree
        if len(self._seen) > REMEMBERED_CELLS:
            self._seen.clear()
        fresh = [cell for cell in dict.fromkeys(cells) if cell not in self._seen]
        self._seen.update(fresh)
        of_dates = self.of_dates
        for cell in fresh:
            if isinstance(cell, DateCell):
                day, month = int(cell[8:]), int(cell[5:7])
                self.unswappable |= day > 12
                if day != month and self.swappable is None:
                    self.swappable = self._cited(cell, numbers[cells.index(cell)])
            if self.is_sampling:
                self._sample(cell, numbers[cells.index(cell)])
            if not isinstance(cell, str) or not (of_dates or "." in cell or "," in cell):
                continue
            found = self.column.readings(cell)
            first, second = (found.get(choice) for choice in self.choices)
            if first == second:
                continue
            if first is None or second is None:
                voted = self.choices[first is None]
                self.counts[voted] += 1
                if voted not in self.examples:
                    self.examples[voted] = self._cited(cell, numbers[cells.index(cell)])
            elif self.ambiguous_cell is None or ("," in cell and not self.comma_is_ambiguous):
                self.comma_is_ambiguous = "," in cell
                self.ambiguous_cell = (
                    f"{self._cited(cell, numbers[cells.index(cell)])} could be {first} or {second}"
                )

    def _sample(self, cell: Cell, number: int) -> None:
        if value := min(map(abs, self.column.readings(cell).values()), default=0):
            self.sampled += 1
            if value < (self.column.usual_least or 0) and not re.search("[%a-df-z]", str(cell).lower()):
                self.small.append(self._cited(cell, number))

    def _cited(self, cell: Cell, number: int) -> str:
        return f"{self.column.name} {quoted(cell)} ({self.line_word} {number})"


def choose_convention(
    name: str, own: ConventionVotes, every: Collection[ConventionVotes], usual: Convention | None
) -> Convention:
    """A column with an ambiguous cell needs the whole file to agree, or else a `usual` convention."""
    flag = "--date-order dmy or --date-order mdy" if own.of_dates else "--decimal point or --decimal comma"
    if own.ambiguous_cell is None:
        if own.counts and own.swappable and not own.unswappable:
            raise InputError(
                f"{name} has dates as text, such as {min(own.examples.values())}, and as date cells only "
                f"up to the 12th, such as {own.swappable}. A spreadsheet does that when it swaps day and "
                f"month. Type the dates again, or if they are right add {flag}."
            )
        return own.counts.most_common(1)[0][0] if own.counts else own.choices[0]
    alike = [own, *(each for each in every if each.of_dates == own.of_dates and each is not own)]
    votes = sum((each.counts for each in alike), Counter[Convention]())
    if len(votes) > 1:
        one, other = (
            next(each.examples[choice] for each in alike if choice in each.counts) for choice in own.choices
        )
        raise InputError(
            f"{name} is ambiguous: {own.ambiguous_cell}, since {one} and {other} are written in opposite ways. "
            f"Correct the wrong ones, which {flag} will list."
        )
    # One slip such as 250,00 must not turn every 250,000 into 250.
    if votes and votes != {DecimalMark.COMMA: 1}:
        return next(iter(votes))
    if usual is not None and not votes:
        return usual
    raise InputError(
        f"{name} is ambiguous: {own.ambiguous_cell}, and the other rows do not settle it. Add {flag}."
    )
