"""The state that one day hands to the next, so that a computation can stop and go on."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from myor.bonds.columns import Floats, as_days, as_floats, as_texts, refuse, require
from myor.bonds.pricing import Flows
from myor.bonds.securities import COLUMNS, Securities
from myor.bonds.series import FAMILY_NAMES, SERIES, cells_at
from myor.bonds.valuation import Holdings
from myor.errors import InputError
from myor.rates.history import some_of

HOLDING_COLUMNS = ("code", "family", "coupon", "maturity_date", "amount", "dirty_price", "yield")


@dataclass(frozen=True, eq=False)
class BondClose:
    """`levels[family][bucket]` at full precision, the Composite's too on any day of the week.

    `constituents` is that day's table, of which only HOLDING_COLUMNS are read.
    """

    date: datetime.date
    levels: Mapping[str, Mapping[str, float]]
    constituents: pd.DataFrame

    @classmethod
    def of(cls, day: datetime.date, levels: Floats, constituents: pd.DataFrame) -> "BondClose":
        by_family: dict[str, dict[str, float]] = {}
        for (family, bucket), level in zip(SERIES, levels.tolist(), strict=True):
            by_family.setdefault(family, {})[bucket] = level
        return cls(day, by_family, constituents)

    def level_array(self) -> Floats:
        given = [self.levels.get(family, {}).get(bucket, np.nan) for family, bucket in SERIES]
        levels = as_floats(given, "level")
        if lacking := [" ".join(SERIES[at]) for at in np.flatnonzero(~(levels > 0))]:
            raise InputError(f"The close of {self.date} has no level for {some_of(lacking)}. Give all 66.")
        return levels

    def with_redeemed(self, securities: pd.DataFrame, first_day: datetime.date) -> pd.DataFrame:
        """A day's list may drop a bond that has just matured, whose redemption must still be counted."""
        require(securities, COLUMNS, "securities")
        held = self._held()
        dropped = ~held["code"].isin(as_texts(securities, "code"))
        redeemed = held[dropped & (held["maturity_date"] <= np.datetime64(first_day))]
        if redeemed.empty:
            return securities
        before = np.datetime64(self.date) - 1
        rows = redeemed.assign(issue_date=before, effective_date=before)[list(COLUMNS)]
        return pd.concat([securities.astype(object), rows.astype(object)], ignore_index=True)

    def holdings(self, securities: Securities, first_day: datetime.date) -> Holdings:
        held = self._held()
        bond = securities.positions(held["code"].to_numpy(object))
        coupon, maturity, family = securities.coupon[bond], securities.maturity[bond], securities.family[bond]
        same = (
            (held["coupon"] == coupon)
            & (held["maturity_date"] == maturity)
            & (held["family"] == np.take(FAMILY_NAMES, family))
        )
        changes = securities.changes
        in_effect = np.isin(bond, changes.bond[changes.at_close(np.datetime64(first_day))])
        checks: dict[str, Any] = {
            "is not among the securities. Keep its rows, and add one with amount 0 to take it out.": bond < 0,
            "its family, coupon or maturity has changed. Put it back, or compute again from "
            "before it joined.": (bond >= 0) & ~same,
            f"has no row effective before {first_day}. Keep its earlier rows.": (bond >= 0) & ~in_effect,
            "is given twice there, or without a price and a yield.": held["code"].duplicated()
            | ~(held["dirty_price"] > 0)
            | held["yield"].isna(),
        }
        refuse(
            [
                f"{code} was held at the close of {self.date}, but {message}"
                for message, bad in checks.items()
                for code in held["code"][bad]
            ]
        )
        amount, price, yields = (held[name].to_numpy() for name in ("amount", "dirty_price", "yield"))
        coupons_left = Flows.after(np.datetime64(self.date), coupon, maturity).count
        return Holdings(bond, amount, price, yields, coupons_left, cells_at(self.date, family, maturity))

    def _held(self) -> pd.DataFrame:
        table = self.constituents
        if table.empty:
            table = pd.DataFrame(columns=HOLDING_COLUMNS)
        require(table, HOLDING_COLUMNS, f"constituents of {self.date}")
        rows = pd.DataFrame(
            {name: as_texts(table, name) for name in ("code", "family")}
            | {name: as_floats(table[name], name) for name in ("coupon", "amount", "dirty_price", "yield")}
            | {"maturity_date": as_days(table["maturity_date"], "maturity_date")}
        )
        return rows[rows["amount"] > 0].sort_values("code", ignore_index=True)
