"""The 66 total-return series over a span of days."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from myor.bonds.close import BondClose
from myor.bonds.columns import Flags, Floats, refuse
from myor.bonds.quotes import Quotes
from myor.bonds.securities import Securities
from myor.bonds.series import COMPOSITE, SERIES, series_position
from myor.bonds.valuation import HIGHEST_LIKELY_YIELD, LOWEST_LIKELY_YIELD, Holdings, Valuation
from myor.errors import InputError
from myor.rates.calendar import Calendar
from myor.rates.history import some_of
from myor.rates.kuala_lumpur import KUALA_LUMPUR

BASE_LEVEL = 1000.0


@dataclass(frozen=True)
class _Span:
    securities: Securities
    quotes: Quotes
    days: Sequence[date]
    opening: Holdings

    def valuations(self) -> Iterator[Valuation]:
        held = self.opening
        for day in self.days:
            valuation = Valuation.of(self.securities, day, held, self.quotes.on(day))
            yield valuation
            held = valuation.holdings()


@dataclass(frozen=True, eq=False)
class BondIndexes:
    """`levels` has a row for each series published on each of `days`. `close` opens the next day."""

    days: Sequence[date]
    levels: pd.DataFrame
    close: BondClose
    warnings: Sequence[str]
    _span: _Span = field(repr=False)

    def constituents(self, day: date | None = None, series: tuple[str, str] | None = None) -> pd.DataFrame:
        """The bonds priced on `day`, or on every day, worked out when asked for.

        Weights are within the bond's family, or within `series`, such as `("MGS", "3-7")`.
        """
        position = series_position(*series) if series else None
        wanted, tables = set(self._chosen(day)), []
        for valuation in self._span.valuations():
            if valuation.day in wanted:
                tables.append(valuation.constituents(position))
            if valuation.day == day:
                break
        return pd.concat(tables, ignore_index=True)

    def left_out(self, day: date | None = None) -> pd.DataFrame:
        """The bonds on issue that no series holds after the close of `day`, or of every day, and why."""
        tables = [self._span.securities.left_out(np.datetime64(close)) for close in self._chosen(day)]
        return pd.concat(tables, ignore_index=True)

    def _chosen(self, day: date | None) -> Sequence[date]:
        if day is None:
            return self.days
        if day not in self.days:
            raise InputError(f"Choose a business day from {self.days[0]} to {self.days[-1]}, not {day!r}.")
        return [day]


def compute_bond_indexes(
    securities: pd.DataFrame,
    prices: pd.DataFrame,
    *,
    opening: BondClose | None = None,
    calendar: Calendar = KUALA_LUMPUR,
    carry_forward: bool = False,
) -> BondIndexes:
    """Every series on each business day up to the last of `prices`. The tables have the files' columns.

    Without `opening`, each series is 1000 on the first day of `prices`.
    A held bond with no quote is refused unless `carry_forward`, which repeats its last yield.
    """
    faults: list[str] = []
    span = _checked_span(securities, prices, opening, calendar, faults)
    level = opening.level_array() if opening else np.full(len(SERIES), BASE_LEVEL)
    gaps, daily = _Gaps(), []
    for valuation in span.valuations():
        gaps.note(valuation, span.quotes)
        faults += _impossible_quotes(valuation, span.quotes)
        # An impossible quote may overflow here. The loop goes on only to find the other faults.
        with np.errstate(all="ignore"):
            level = level * valuation.growth()
            daily.append({"level": level, **valuation.statistics()})
    refuse(faults + gaps.faults(carry_forward))
    close = BondClose.of(valuation.day, level, valuation.constituents(None))
    caveat = calendar.caveat(span.days[0], calendar.add(span.days[-1], 1))
    warnings = gaps.warnings() + ([caveat] if caveat else [])
    return BondIndexes(span.days, _published(span.days, daily, calendar), close, warnings, span)


def _checked_span(
    securities: pd.DataFrame,
    prices: pd.DataFrame,
    opening: BondClose | None,
    calendar: Calendar,
    faults: list[str],
) -> _Span:
    if opening:
        securities = opening.with_redeemed(securities, calendar.add(opening.date, 1))
    bonds = Securities.of(securities, faults)
    terms_are_sound = not faults
    quotes = Quotes.of(prices, bonds, faults)
    days = quotes.valuation_days(calendar, opening.date if opening else None, faults)
    if not (terms_are_sound and days):
        refuse(faults)
    return _Span(bonds, quotes, days, opening.holdings(bonds, days[0]) if opening else Holdings.none())


def _published(days: Sequence[date], daily: list[dict[str, Floats]], calendar: Calendar) -> pd.DataFrame:
    families, buckets = (np.tile(np.array(names, object), len(days)) for names in zip(*SERIES, strict=True))
    table = pd.DataFrame(
        {
            "date": np.repeat(np.array(days, "datetime64[D]"), len(SERIES)),
            "family": families,
            "bucket": buckets,
        }
        | {name: np.concatenate([figures[name] for figures in daily]) for name in daily[0]}
    ).astype({"bonds": int, "carried_forward": bool})
    ends_week = [calendar.add(day, 1).isocalendar()[:2] != day.isocalendar()[:2] for day in days]
    is_due: Flags = (families != COMPOSITE) | np.repeat(ends_week, len(SERIES))
    return table[is_due].reset_index(drop=True)


def _impossible_quotes(valuation: Valuation, quotes: Quotes) -> list[str]:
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


class _Gaps:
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
