"""The levels and holdings at a day's close, from which the next day is computed."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from myor.bonds.arrays import Flags, Floats, Texts, as_days, as_floats, as_texts, refuse, require
from myor.bonds.flows import Flows
from myor.bonds.pricing import price_and_risk
from myor.bonds.securities import Securities
from myor.bonds.security_rows import COLUMNS
from myor.bonds.series import FAMILY_NAMES, QUOTED_BY_PRICE, SERIES, cells_at
from myor.bonds.terms import BondTerms
from myor.bonds.valuation import Holdings, Valuation
from myor.errors import InputError, some_of

HOLDING_COLUMNS = ("code", "family", "coupon", "maturity_date", "amount", "dirty_price", "yield")

CONVENTIONS = ("issue_date", "first_coupon", "by_days", "simple_end")

Conventions = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class BondClose:
    """`levels[family][bucket]` at full precision, the Composite's too on any day of the week.

    `constituents` is that day's table, of which only HOLDING_COLUMNS are read. `conventions` has, by
    code, the market conventions that bonds were priced on. None means the same as on the next day.
    """

    date: datetime.date
    levels: Mapping[str, Mapping[str, float]]
    constituents: pd.DataFrame
    conventions: Conventions | None = None

    @classmethod
    def of(cls, valuation: Valuation, levels: Floats) -> "BondClose":
        by_family: dict[str, dict[str, float]] = {}
        for (family, bucket), level in zip(SERIES, levels.tolist(), strict=True):
            by_family.setdefault(family, {})[bucket] = level
        securities, held = valuation.securities, valuation.bond[valuation.amount > 0]
        conventions = _conventions(securities.code[held], securities.terms[held])
        return cls(valuation.day, by_family, valuation.constituents(None), conventions)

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

    def holdings(self, securities: Securities, first_day: datetime.date, warnings: list[str]) -> Holdings:
        """A bond whose conventions have changed is valued again on the new ones, from the same quote."""
        held = self._held()
        bond = securities.positions(held["code"].to_numpy(object))
        terms, family = securities.terms[bond], securities.family[bond]
        same = (
            (held["coupon"] == terms.coupon)
            & (held["maturity_date"] == terms.maturity)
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
        close = np.datetime64(self.date)
        flows = Flows.after(close, terms)
        former = flows if self.conventions is None else Flows.after(close, self._terms(held))
        # A bond that is redeemed by the next close keeps the cash flows that it was valued on.
        redeemed = terms.maturity <= np.datetime64(first_day)
        if (changed := _differ(former, flows) & ~redeemed).any():
            clean = np.where(QUOTED_BY_PRICE[family], price - former.accrued, np.nan)
            again = price_and_risk(flows, yields, clean)
            price = np.where(changed, again["dirty_price"], price)
            yields = np.where(changed, again["yield"], yields)
            warnings.append(
                f"The conventions of {some_of(held['code'][changed])} have changed since {self.date}. "
                "That close is valued again on the new ones, so that the change itself moves no level."
            )
        count = np.where(redeemed, former.count, flows.count)
        extra = np.where(redeemed, former.next_extra, flows.next_extra)
        cells = cells_at(self.date, family, terms.maturity)
        return Holdings(bond, amount, price, yields, count, extra, cells)

    def _terms(self, held: pd.DataFrame) -> BondTerms:
        """The terms and conventions as they were at this close."""
        terms = BondTerms.regular(held["coupon"].to_numpy(), as_days(held["maturity_date"], "date"))
        if not self.conventions:
            return terms
        stated = [self.conventions.get(code, {}) for code in held["code"]]
        arrays = {
            name: np.array([each.get(name) for each in stated], getattr(terms, name).dtype)
            for name in CONVENTIONS
        }
        return replace(terms, **arrays)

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


def _conventions(codes: Texts, terms: BondTerms) -> Conventions:
    """In JSON's types, for the bonds that do not follow the manual."""
    odd = ~np.isnat(terms.first_coupon)
    return {
        codes[at]: {"by_days": bool(terms.by_days[at]), "simple_end": bool(terms.simple_end[at])}
        | (
            {"issue_date": str(terms.issue_date[at]), "first_coupon": str(terms.first_coupon[at])}
            if odd[at]
            else {}
        )
        for at in np.flatnonzero(odd | terms.by_days | terms.simple_end)
    }


def _differ(one: Flows, other: Flows) -> Flags:
    extras, other_extras = (each.by_bond(abs(each.extras.amount)) for each in (one, other))
    differ: Flags = (one.accrued != other.accrued) | (one.simple != other.simple) | (extras != other_extras)
    return differ
