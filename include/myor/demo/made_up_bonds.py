"""A made-up bond market for demos, tests and benchmarks. None of its bonds or prices is real."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from myor.bonds.flows import Flows
from myor.bonds.pricing import price_and_risk
from myor.bonds.series import FAMILIES
from myor.bonds.terms import BondTerms, Schedule
from myor.errors import UsageError
from myor.publishing.bonds.inbox import MADE_UP_PREFIX

# By family: its share of the bonds, its yield over MGS, and its largest issue in millions of ringgit.
SHARES = (0.12, 0.12, 0.1, 0.06, 0.6)
SPREADS = np.array([0, 0.03, 0.25, 0.3, 0.7])
LARGEST_ISSUES = np.array([20_000, 18_000, 1_500, 2_000, 1_500])
RATINGS = ("AAA", "AA1", "AA2/AA", "AA-IS", "AA3", "A1", "A+", "A2/A+", "A2")
LONGEST_LIFE_DAYS = 20 * 365
MILLION = 10**6


def made_up_bonds(count: int, days: Sequence[date], seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The securities and the prices of a market with `count` bonds on issue on each of `days`.

    A new issue replaces each bond that matures, and some are reopened, bought back or downgraded.
    """
    if count < 1 or not days:
        raise UsageError("A made-up market needs at least one bond and one day.")
    random, span = np.random.default_rng(seed), np.array(sorted(days), "datetime64[D]")
    bonds = _issues(random, count, span)
    return _with_changes(random, bonds, span), _prices(random, bonds, span)


def fill_inbox(inbox: Path, days: Sequence[date], bonds: int) -> None:
    securities, prices = made_up_bonds(bonds, days)
    for day in days:
        folder = inbox / str(day)
        folder.mkdir(parents=True, exist_ok=True)
        securities.to_csv(folder / "securities.csv", index=False)
        prices[prices["date"] == str(day)].to_csv(folder / "prices.csv", index=False)


def _issues(random: np.random.Generator, count: int, span: np.ndarray) -> pd.DataFrame:
    family = random.choice(len(FAMILIES), count, p=SHARES)
    family[: len(FAMILIES)] = np.arange(len(FAMILIES))[:count]
    issued = span[0] - random.integers(400, 3650, count)
    matures = span[0] + random.integers(1, LONGEST_LIFE_DAYS, count)
    generations = []
    while len(family):
        generations.append(
            pd.DataFrame({"family_at": family, "issue_date": issued, "maturity_date": matures})
        )
        replaced = matures <= span[-1]
        family, issued = family[replaced], matures[replaced]
        # Whole years, so that the first coupon is a regular one.
        years = random.integers(1, LONGEST_LIFE_DAYS // 365, len(family))
        matures = Schedule.ending(issued, np.zeros(len(family), bool)).date(-2 * years)
    bonds = pd.concat(generations, ignore_index=True)
    family, size = bonds["family_at"].to_numpy(), len(bonds)
    rules = pd.DataFrame(map(vars, FAMILIES)).iloc[family].reset_index()
    return bonds.assign(
        code=[f"{MADE_UP_PREFIX}{name.upper()}-{at:05}" for at, name in enumerate(rules["name"], 1)],
        family=rules["name"],
        by_price=rules["quoted_by"] == "clean_price",
        coupon=np.where(
            rules["coupons"] == "zero", 0, (random.uniform(2.8, 4.8, size) + SPREADS[family]).round(3)
        ),
        effective_date=bonds["issue_date"],
        amount=random.integers(100, LARGEST_ISSUES[family]) * MILLION,
        rating=np.where(rules["needs_rating"], random.choice(RATINGS, size), ""),
        straight=np.where(rules["needs_rating"] & (random.random(size) < 0.03), "no", "yes"),
    )


def _with_changes(random: np.random.Generator, bonds: pd.DataFrame, span: np.ndarray) -> pd.DataFrame:
    changed = bonds.assign(
        effective_date=random.choice(span, len(bonds)),
        amount=bonds["amount"] * random.choice([7, 15], len(bonds)) // 10,
        rating=bonds["rating"].mask((bonds["rating"] != "") & (random.random(len(bonds)) < 0.3), "A3"),
    )
    in_life = changed["effective_date"].between(bonds["issue_date"], bonds["maturity_date"], "neither")
    rows = pd.concat([bonds, changed[in_life & (random.random(len(bonds)) < 0.2)]])
    columns = ["code", "family", "coupon", "issue_date", "maturity_date", "effective_date", "amount"]
    return rows.sort_values(["code", "effective_date"], ignore_index=True)[[*columns, "rating", "straight"]]


def _prices(random: np.random.Generator, bonds: pd.DataFrame, span: np.ndarray) -> pd.DataFrame:
    issued, matures = (bonds[name].to_numpy("datetime64[D]") for name in ("issue_date", "maturity_date"))
    coupon, by_price = bonds["coupon"].to_numpy(), bonds["by_price"].to_numpy()
    spread = SPREADS[bonds["family_at"]] + random.normal(0, 0.04, len(bonds))
    market, quoted, clean_prices, yields = 0.0, [], [], []
    for day in span:
        market = 0.995 * market + random.normal(0, 0.015)
        live = np.flatnonzero((issued <= day) & (day < matures))
        years = (matures[live] - day).astype(float) / 365
        curve = 4 - 1.1 * np.exp(-years / 6) + market + spread[live] + random.normal(0, 0.003, len(live))
        priced, prices = by_price[live], np.full(len(live), np.nan)
        flows = Flows.after(day, BondTerms.regular(coupon[live[priced]], matures[live[priced]]))
        prices[priced] = price_and_risk(flows, curve[priced], prices[priced])["clean_price"]
        quoted.append(live)
        clean_prices.append(prices.round(3))
        yields.append(np.where(priced, np.nan, curve.round(3)))
    return pd.DataFrame(
        {
            "date": np.repeat(span.astype("datetime64[s]"), [len(live) for live in quoted]),
            "code": pd.Categorical(bonds["code"]).take(np.concatenate(quoted)),
            "clean_price": np.concatenate(clean_prices),
            "yield": np.concatenate(yields),
        }
    )
