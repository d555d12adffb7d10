"""Finds missing and impossible quotes, and first coupon periods that look odd."""

from collections import defaultdict
from datetime import date

import numpy as np

from myor.bonds.quotes import Quotes
from myor.bonds.securities import Securities
from myor.bonds.valuation import HIGHEST_LIKELY_YIELD, LOWEST_LIKELY_YIELD, Valuation
from myor.errors import some_of


def impossible_quotes(valuation: Valuation, quotes: Quotes) -> list[str]:
    faults = []
    for at in np.flatnonzero(valuation.impossible()):
        bond, figures = valuation.bond[at], valuation.figures
        by_price = quotes.by_price[bond]
        if by_price and not 0 < figures["clean_price"][at] < np.inf:
            continue  # reported with the faults of the list itself
        quote = (
            f"clean price, {figures['clean_price'][at]:g}" if by_price else f"yield, {figures['yield'][at]:g}"
        )
        faults.append(
            f"{valuation.securities.code[bond]} has an impossible {quote}, on {valuation.day}. Correct it: "
            f"a quote must mean a yield of {LOWEST_LIKELY_YIELD} to {HIGHEST_LIKELY_YIELD} percent."
        )
    return faults


class MissingQuotes:
    """The quotes that were needed and not given."""

    def __init__(self) -> None:
        self.empty_days: list[date] = []
        self.held: dict[str, list[date]] = defaultdict(list)
        self.joining: dict[str, date] = {}

    def note(self, valuation: Valuation, quotes: Quotes) -> None:
        unquoted, codes = valuation.bond[valuation.unquoted], valuation.securities.code
        if not len(unquoted):
            return
        was_held = np.isin(unquoted, valuation.before.bond)
        self.joining |= dict.fromkeys(codes[unquoted[~was_held]], valuation.day)
        if quotes.on(valuation.day).is_empty:
            self.empty_days.append(valuation.day)
            return
        for code in codes[unquoted[was_held]]:
            self.held[code].append(valuation.day)

    def faults(self, carry_forward: bool) -> list[str]:
        joining = [
            f"{code} has no quote on {day}, when it joins the indexes. Add one: there is no yield to carry."
            for code, day in self.joining.items()
        ]
        way_out = "Add what is missing, or repeat the last yield with --carry-forward."
        return joining + ([] if carry_forward else [f"{gap}. {way_out}" for gap in self._described()])

    def warnings(self) -> list[str]:
        return [f"{gap}, so the last yield was carried forward." for gap in self._described()]

    def _described(self) -> list[str]:
        days = (
            [f"No bond is quoted on the business day {some_of(self.empty_days)}"] if self.empty_days else []
        )
        return days + [f"{code} has no quote on {some_of(days)}" for code, days in self.held.items()]


class OddFirstPeriods:
    """The bonds that were held in a first coupon period that looks odd, with no first coupon date."""

    def __init__(self, securities: Securities) -> None:
        self._codes, self._until = securities.code, securities.terms.odd_first_period_end()
        self._met = np.zeros(len(self._codes), bool)

    def note(self, valuation: Valuation) -> None:
        self._met[valuation.bond] |= np.datetime64(valuation.day) < self._until[valuation.bond]

    def warnings(self) -> list[str]:
        if not self._met.any():
            return []
        return [
            f"The first coupon of {some_of(self._codes[self._met])} looks odd, since the issue date is not a "
            "coupon date, and is taken as a full half year's. Give first_coupon_date to accrue from the issue date."
        ]
