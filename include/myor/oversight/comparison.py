"""Compares our figures with a publisher's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from myor.rates.exact import plain, round_ratio
from myor.rates.history import RateHistory
from myor.rates.index import compute_index
from myor.rates.term_rates import term_rates

FiguresByDay = Mapping[date, Mapping[str, Decimal]]


@dataclass(frozen=True)
class Comparison:
    date: date
    figure: str
    ours: Decimal
    theirs: Decimal
    source: str

    @property
    def matches(self) -> bool:
        return self.ours == self.theirs

    def __str__(self) -> str:
        return f"{self.figure} on {self.date} is {plain(self.theirs)} in {self.source}, and ours is {plain(self.ours)}"


def compare(ours: FiguresByDay, theirs: FiguresByDay, source: str) -> list[Comparison]:
    """Each of their figures that we have too. A blank on either side is no mismatch."""
    return [
        Comparison(day, name, _at_their_precision(ours[day], name, value), value, source)
        for day in sorted(ours.keys() & theirs.keys())
        for name, value in theirs[day].items()
        if name in ours[day]
    ]


def _at_their_precision(ours: Mapping[str, Decimal], name: str, theirs: Decimal) -> Decimal:
    """As shown, unless they give the index to more decimals than are shown."""
    places = -int(theirs.as_tuple().exponent)
    if name == "index" and places > -int(ours[name].as_tuple().exponent) and theirs != ours[name]:
        return round_ratio(*ours["index_full"].as_integer_ratio(), places)
    return ours[name]


def computed_figures(history: RateHistory, methodology: str) -> FiguresByDay:
    index = compute_index(history, methodology)
    return {
        value.date: {"index": value.value, "index_full": value.value_full}
        | {tenor: term.rate for tenor, term in term_rates(index, value.date).items()}
        for value in index.values()
    }
