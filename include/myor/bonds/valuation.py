"""One valuation day: revalue what the last close held, then rebalance."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from myor.bonds.arrays import Flags, Floats, Ints
from myor.bonds.flows import Flows
from myor.bonds.pricing import HIGHEST_YIELD, PAR, price_and_risk
from myor.bonds.quotes import DayQuotes
from myor.bonds.securities import Securities
from myor.bonds.series import FAMILY_NAMES, SERIES, TAKES_CELL, cells_at, totals

AVERAGES = ("yield", "duration", "modified_duration", "convexity")
LOWEST_LIKELY_YIELD, HIGHEST_LIKELY_YIELD = -5, 30
# A few days before maturity, a rounded price this close to par can imply any yield.
NEAR_PAR = 0.05


@dataclass(frozen=True)
class Holdings:
    """What the indexes hold after a close, with an entry for each bond held.

    `next_extra` is by how much the next coupon exceeds half a year's.
    """

    bond: Ints
    amount: Floats
    dirty_price: Floats
    yields: Floats
    coupons_left: Ints
    next_extra: Floats
    cell: Ints

    @classmethod
    def none(cls) -> "Holdings":
        whole, real = np.zeros(0, np.int64), np.zeros(0)
        return cls(whole, real, real, real, whole, real, whole)


@dataclass(frozen=True)
class Valuation:
    """The bonds priced on one day: those held after the close, and those sold at it, with amount 0."""

    securities: Securities
    day: date
    before: Holdings
    bond: Ints
    amount: Floats
    flows: Flows
    cell: Ints
    figures: dict[str, Floats]
    unquoted: Flags

    @classmethod
    def of(cls, securities: Securities, day: date, before: Holdings, quotes: DayQuotes) -> "Valuation":
        """A bond with no quote takes its last yield. The caller decides whether that is allowed."""
        close = np.datetime64(day)
        amounts = securities.amounts_held(close)
        needed = amounts > 0
        needed[before.bond] = securities.terms.maturity[before.bond] > close
        bond = np.flatnonzero(needed)
        last_yields = np.full(len(amounts), np.nan)
        last_yields[before.bond] = before.yields
        given, terms = quotes.given[bond], securities.terms[bond]
        flows = Flows.after(close, terms)
        figures = price_and_risk(
            flows, np.where(given, quotes.yields[bond], last_yields[bond]), quotes.clean_prices[bond]
        )
        cell = cells_at(day, securities.family[bond], terms.maturity)
        return cls(securities, day, before, bond, amounts[bond], flows, cell, figures, ~given)

    @property
    def market_value(self) -> Floats:
        return self.amount * self.figures["dirty_price"] / PAR

    def holdings(self) -> Holdings:
        held = self.amount > 0
        prices, yields = self.figures["dirty_price"][held], self.figures["yield"][held]
        count, extra = self.flows.count[held], self.flows.next_extra[held]
        return Holdings(self.bond[held], self.amount[held], prices, yields, count, extra, self.cell[held])

    def impossible(self) -> Flags:
        """The quotes that no market would give. A downgraded bond may yield far more than any other."""
        yields, prices = self.figures["yield"], self.figures["clean_price"]
        likely = (yields >= LOWEST_LIKELY_YIELD) & (yields <= HIGHEST_LIKELY_YIELD)
        doubtful = ~likely & ~self.unquoted & ~(np.abs(prices - PAR) <= NEAR_PAR)
        if doubtful.any():
            downgraded = self.securities.downgraded(np.datetime64(self.day))[self.bond]
            doubtful &= ~(downgraded & (yields > 0) & (yields <= HIGHEST_YIELD))
        return doubtful

    def growth(self) -> Floats:
        """For each series, what the last close's holdings are worth and have paid, over what they cost."""
        before = self.before
        coupons_paid = before.coupons_left - self._for_bonds_held_before(self.flows.count, 0)
        cash = (
            coupons_paid * self.securities.terms.coupon[before.bond] / 2
            + (coupons_paid > 0) * before.next_extra
        )
        worth = self._for_bonds_held_before(self.figures["dirty_price"], PAR) + cash
        cost = totals(before.cell, before.amount * before.dirty_price)
        growth = np.ones(len(SERIES))
        return np.divide(totals(before.cell, before.amount * worth), cost, out=growth, where=cost > 0)

    def statistics(self) -> dict[str, Floats]:
        """For each series, after rebalancing. An empty one has no averages."""
        values = self.market_value
        total = totals(self.cell, values)
        divisor = np.where(total > 0, total, np.nan)
        carried_before = totals(self.before.cell, self._for_bonds_held_before(self.unquoted, 0))
        return {name: totals(self.cell, values * self.figures[name]) / divisor for name in AVERAGES} | {
            "market_value": total,
            "bonds": totals(self.cell, self.amount > 0),
            "carried_forward": carried_before + totals(self.cell, self.unquoted & (self.amount > 0)),
        }

    def constituents(self, series: int | None) -> pd.DataFrame:
        """Weighted within one series, or else each within its whole family."""
        securities, values = self.securities, self.market_value
        family = securities.family[self.bond]
        if series is None:
            shown, total = np.ones(len(values), bool), np.bincount(family, values)[family]
        else:
            shown = TAKES_CELL[series, self.cell]
            total = np.full(len(values), values[shown].sum())
        columns = {
            "code": securities.code[self.bond],
            "family": np.take(FAMILY_NAMES, family),
            "coupon": securities.terms.coupon[self.bond],
            "maturity_date": securities.terms.maturity[self.bond],
            "amount": self.amount,
            **self.figures,
            "market_value": values,
            "weight": np.divide(values, total, out=np.zeros(len(values)), where=total > 0),
            "carried_forward": self.unquoted,
        }
        return pd.DataFrame({"date": np.datetime64(self.day), **{k: v[shown] for k, v in columns.items()}})

    def weights(self, published: Flags) -> pd.DataFrame:
        """Each held bond's share of each of the `published` series that holds it."""
        series, at = np.nonzero(TAKES_CELL[:, self.cell] & (self.amount > 0) & published[:, None])
        values, (families, buckets) = self.market_value, np.array(SERIES, object)[series].T
        columns = {
            "family": families,
            "bucket": buckets,
            "code": self.securities.code[self.bond[at]],
            "market_value": values[at],
            "weight": values[at] / totals(self.cell, values)[series],
        }
        return pd.DataFrame({"date": np.datetime64(self.day), **columns})

    def _for_bonds_held_before(self, values: Floats | Ints | Flags, if_redeemed: float) -> Floats:
        listed = np.full(len(self.securities.code), if_redeemed, dtype=float)
        listed[self.bond] = values
        return listed[self.before.bond]
