"""The 66 total-return series over a span of days."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from myor.bonds.arrays import Flags, Floats, refuse
from myor.bonds.checks import MissingQuotes, OddFirstPeriods, impossible_quotes
from myor.bonds.close import BondClose
from myor.bonds.quotes import Quotes
from myor.bonds.securities import Securities
from myor.bonds.series import COMPOSITE, SERIES, series_position
from myor.bonds.terms import LastPeriod, is_simple
from myor.bonds.valuation import Holdings, Valuation
from myor.errors import InputError
from myor.rates.calendar import Calendar
from myor.rates.kuala_lumpur import KUALA_LUMPUR

BASE_LEVEL = 1000.0


@dataclass(frozen=True)
class _Span:
    securities: Securities
    quotes: Quotes
    days: Sequence[date]
    opening: Holdings
    warnings: Sequence[str]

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
        return pd.concat([each.constituents(position) for each in self._valuations(day)], ignore_index=True)

    def weights(self, day: date | None = None) -> pd.DataFrame:
        """Each bond's weight within each series that is published on `day`, or on every day."""
        with_composite = set(self.levels["date"][self.levels["family"] == COMPOSITE].dt.date)
        daily = np.array([family != COMPOSITE for family, _ in SERIES])
        tables = [each.weights(daily | (each.day in with_composite)) for each in self._valuations(day)]
        return pd.concat(tables, ignore_index=True)

    def left_out(self, day: date | None = None) -> pd.DataFrame:
        """The bonds on issue that no series holds after the close of `day`, or of every day, and why."""
        tables = [self._span.securities.left_out(np.datetime64(close)) for close in self._chosen(day)]
        return pd.concat(tables, ignore_index=True)

    def _valuations(self, day: date | None) -> Iterator[Valuation]:
        wanted = set(self._chosen(day))
        for valuation in self._span.valuations():
            if valuation.day in wanted:
                yield valuation
            if valuation.day == day:
                return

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
    last_period: LastPeriod = "compound",
) -> BondIndexes:
    """Every series on each business day up to the last of `prices`. The tables have the files' columns.

    Without `opening`, each series is 1000 on the first day of `prices`.
    A held bond with no quote is refused unless `carry_forward`, which repeats its last yield.
    With `last_period="simple"`, a bond's last coupon period is discounted at simple interest.
    """
    faults: list[str] = []
    span = _checked_span(securities, prices, opening, calendar, is_simple(last_period), faults)
    level = opening.level_array() if opening else np.full(len(SERIES), BASE_LEVEL)
    gaps, odd, daily = MissingQuotes(), OddFirstPeriods(span.securities), []
    for valuation in span.valuations():
        gaps.note(valuation, span.quotes)
        odd.note(valuation)
        faults += impossible_quotes(valuation, span.quotes)
        # An impossible quote may overflow here. The loop goes on only to find the other faults.
        with np.errstate(all="ignore"):
            level = level * valuation.growth()
            daily.append({"level": level, **valuation.statistics()})
    refuse(faults + gaps.faults(carry_forward))
    close = BondClose.of(valuation, level)
    caveat = calendar.caveat(span.days[0], calendar.add(span.days[-1], 1))
    warnings = [*span.warnings, *gaps.warnings(), *odd.warnings(), *filter(None, [caveat])]
    return BondIndexes(span.days, _published(span.days, daily, calendar), close, warnings, span)


def _checked_span(
    securities: pd.DataFrame,
    prices: pd.DataFrame,
    opening: BondClose | None,
    calendar: Calendar,
    simple_end: bool,
    faults: list[str],
) -> _Span:
    if opening:
        securities = opening.with_redeemed(securities, calendar.add(opening.date, 1))
    warnings: list[str] = []
    bonds = Securities.of(securities, simple_end, calendar, faults, warnings)
    terms_are_sound = not faults
    quotes = Quotes.of(prices, bonds, faults)
    days = quotes.valuation_days(calendar, opening.date if opening else None, faults)
    if not (terms_are_sound and days):
        refuse(faults)
    held = opening.holdings(bonds, days[0], warnings) if opening else Holdings.none()
    return _Span(bonds, quotes, days, held, warnings)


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
