"""The bond indexes on a made-up market, and pricing beside QuantLib's."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, best_seconds, seconds_and_peak_mb
from myor import KUALA_LUMPUR
from myor.bonds import compute_bond_indexes, price_bonds
from myor.demo.made_up_bonds import made_up_bonds
from myor.sources.files.kinds.bonds import read_bond_prices, read_bond_securities
from tests.support.bonds import write_made_up_bonds

BONDS, DAYS = 2_500, 250
MOST_SECONDS, MOST_MB = 10, 1024
MOST_GROWTH = 12  # ten times the work, and a fifth more for noise
LEAST_SPEED_UP = 10


def business_days(count: int) -> list[date]:
    return KUALA_LUMPUR.business_days(date(2015, 1, 1), date(2026, 1, 1))[:count]


def from_files(securities: Path, prices: Path) -> None:
    compute_bond_indexes(read_bond_securities(securities), read_bond_prices(prices))


def in_memory_seconds(days: int, repeats: int) -> float:
    market = made_up_bonds(BONDS, business_days(days))
    return best_seconds(lambda: compute_bond_indexes(*market), repeats)


def indexes() -> Iterator[Figure]:
    what = f"66 bond series with statistics, {BONDS:,} bonds"
    with TemporaryDirectory() as folder:
        (seconds, peak), (longer, longer_peak) = (
            seconds_and_peak_mb(from_files, *write_made_up_bonds(Path(folder), BONDS, business_days(days)))
            for days in (DAYS, 10 * DAYS)
        )
    yield Figure(
        f"{what}, {DAYS} days, from CSV files",
        f"{seconds:.1f} s, {peak:.0f} MB",
        f"{MOST_SECONDS} s, 1 GB",
        seconds <= MOST_SECONDS and peak <= MOST_MB,
    )
    yield growth(f"{what}, {10 * DAYS:,} days, from CSV files", seconds, longer, f", {longer_peak:.0f} MB")
    seconds, longer = in_memory_seconds(DAYS, 2), in_memory_seconds(10 * DAYS, 2)
    yield Figure(f"{what}, {DAYS} days, from tables in memory", f"{seconds:.2f} s")
    yield growth(f"{what}, {10 * DAYS:,} days, from tables in memory", seconds, longer)


def growth(what: str, seconds: float, longer: float, memory: str = "") -> Figure:
    measured = f"{longer:.1f} s ({longer / seconds:.1f} times){memory}"
    return Figure(what, measured, f"linear: at most {MOST_GROWTH} times", longer / seconds <= MOST_GROWTH)


def pricing() -> Iterator[Figure]:
    """QuantLib's bonds are built beforehand and give one figure. Ours start from terms and give seven."""
    from tests.bonds import quantlib  # not at the top, where it would count in the memory of the indexes

    days = business_days(10)
    securities, prices = made_up_bonds(BONDS, days)
    terms = securities.drop_duplicates("code")
    quotes = prices[["date", "code"]].merge(terms, on="code")
    bonds = {row.code: quantlib.bond(row.coupon, row.maturity_date, days[0]) for row in terms.itertuples()}
    theirs = [(bonds[row.code], quantlib.as_date(row.date)) for row in quotes.itertuples()]

    def compare(what, figure, their_function, **quote) -> Figure:
        [given] = quote.values()
        listed, results = given.tolist(), {}

        def run_ours() -> None:
            results["ours"] = ours(**quote)[figure]

        def run_theirs() -> None:
            results["theirs"] = [their_function(b, q, on) for (b, on), q in zip(theirs, listed, strict=True)]

        our_seconds, their_seconds = best_seconds(run_ours), best_seconds(run_theirs, 2)
        difference = np.abs(results["ours"] - results["theirs"]).max()
        return Figure(
            f"{what}, {len(quotes):,} times",
            f"{our_seconds * 1000:.0f} ms against QuantLib's {their_seconds * 1000:,.0f} ms: "
            f"{their_seconds / our_seconds:.0f} times as fast, differing by at most {difference:.0e}",
            f"{LEAST_SPEED_UP} times",
            bool(their_seconds / our_seconds >= LEAST_SPEED_UP and difference < 1e-7),
        )

    def ours(**quote) -> pd.DataFrame:
        return price_bonds(quotes["coupon"], quotes["maturity_date"], quotes["date"], **quote)

    yields = np.random.default_rng(0).uniform(2, 6, len(quotes))
    yield compare("Bond price from yield", "clean_price", quantlib.clean_price, yields=yields)
    clean_prices = ours(yields=yields)["clean_price"]
    yield compare("Bond yield from price", "yield", quantlib.solve_yield, clean_prices=clean_prices)


def run() -> Iterator[Figure]:
    yield from indexes()
    yield from pricing()
