"""The price list: checked against the securities and the calendar, and served a day at a time."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from myor.bonds.arrays import Days, Flags, Floats, Ints, as_days, as_floats, require
from myor.bonds.securities import Securities
from myor.bonds.series import QUOTED_BY_PRICE
from myor.errors import InputError, some_of
from myor.rates.calendar import Calendar

# No ringgit yield has been this low, so a day with nothing higher was written in fractions.
FRACTION_LIKE = 0.2


@dataclass(frozen=True)
class DayQuotes:
    """An entry for each listed bond, NaN unless its family is quoted that way."""

    clean_prices: Floats
    yields: Floats
    is_empty: bool

    @property
    def given(self) -> Flags:
        return ~(np.isnan(self.clean_prices) & np.isnan(self.yields))


@dataclass(frozen=True)
class Quotes:
    """Rows in order of date. `by_price` has an entry for each listed bond."""

    day: Days
    bond: Ints
    quote: Floats
    by_price: Flags

    @classmethod
    def of(cls, table: pd.DataFrame, securities: Securities, faults: list[str]) -> "Quotes":
        require(table, ("date", "code"), "prices")
        if table.empty:
            raise InputError("There are no prices. Give at least one day's.")
        day = as_days(table["date"], "date")
        code_at, distinct = pd.factorize(table["code"], use_na_sentinel=False)
        codes = np.array([str(code).strip() for code in distinct], dtype=object)
        bond = securities.positions(codes)[code_at]
        prices, yields = (
            as_floats(table[name], name) if name in table else np.full(len(table), np.nan)
            for name in ("clean_price", "yield")
        )
        by_price = QUOTED_BY_PRICE[securities.family]
        priced, dated = by_price[bond], ~np.isnat(day)
        quote = np.where(priced, prices, yields)

        def report(bad: Flags, message: str) -> None:
            for at, days in pd.Series(day[bad]).groupby(code_at[bad]):
                when = some_of(days.drop_duplicates().sort_values().dt.date)
                faults.append(message.format(code=codes[int(str(at))], days=when))

        report(~dated, "{code} has a quote with no date. Add the date.")
        report(
            dated & (bond < 0), "{code} is quoted on {days}, but is not among the securities. Add it there."
        )
        known = np.flatnonzero(dated & (bond >= 0))
        keys = day[known].astype(np.int64) * len(by_price) + bond[known]
        ranks = np.argsort(keys, kind="stable")
        order, repeated = known[ranks], np.zeros(len(table), bool)
        repeated[order[1:]] = np.diff(keys[ranks]) == 0
        report(repeated, "{code} is quoted more than once on {days}. Keep one quote.")
        lacking = dated & (bond >= 0) & (securities.family[bond] >= 0) & np.isnan(quote)
        report(lacking & ~np.isnan(yields), "{code} has only a yield on {days}. Give its clean price.")
        report(lacking & ~np.isnan(prices), "{code} has only a clean price on {days}. Give its yield.")
        report(
            dated & ((prices <= 0) | np.isinf(prices) | np.isinf(yields)),
            "{code} has an impossible quote on {days}. A price must be above 0, and a quote must be finite.",
        )
        if not len(order):
            raise InputError("\n".join(faults))
        return cls(day[order], bond[order], quote[order], by_price)

    def valuation_days(self, calendar: Calendar, opened: date | None, faults: list[str]) -> list[date]:
        """Every business day from the first quote, or from after the opening close, to the last quote."""
        quoted: list[date] = self.day[np.append(True, self.day[1:] != self.day[:-1])].tolist()
        if closed := [f"{day} ({why})" for day in quoted if (why := calendar.why_closed(day))]:
            faults.append(
                f"There are quotes on {some_of(closed)}, which the {calendar.name} calendar closes. "
                "Remove them, or check the dates."
            )
        if opened and (early := [day for day in quoted if day <= opened]):
            faults.append(f"The quotes of {some_of(early)} are not after the close of {opened}. Remove them.")
        if fractions := [day for day in quoted if self._look_like_fractions(day)]:
            faults.append(f"The yields of {some_of(fractions)} look like fractions. Write 3.5% as 3.5.")
        return calendar.business_days(calendar.add(opened, 1) if opened else quoted[0], quoted[-1])

    def on(self, day: date) -> DayQuotes:
        rows = self._rows(day)
        quotes = np.full(len(self.by_price), np.nan)
        quotes[self.bond[rows]] = self.quote[rows]
        prices, yields = np.where(self.by_price, quotes, np.nan), np.where(self.by_price, np.nan, quotes)
        return DayQuotes(prices, yields, is_empty=rows.start == rows.stop)

    def _rows(self, day: date) -> slice:
        return slice(*np.searchsorted(self.day, np.datetime64(day) + np.arange(2)))

    def _look_like_fractions(self, day: date) -> bool:
        rows = self._rows(day)
        yields = self.quote[rows][~self.by_price[self.bond[rows]]]
        return bool((yields > 0).any() and not (yields >= FRACTION_LIKE).any())
