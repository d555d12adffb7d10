"""Price, yield and risk of semi-annual bonds, per 100 of face value, over whole arrays."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from myor.bonds.arrays import Flags, Floats, as_days, as_floats, refuse
from myor.bonds.flows import Flows
from myor.bonds.terms import BondTerms, LastPeriod, by_days, is_simple
from myor.errors import UsageError
from myor.rates.kuala_lumpur import KUALA_LUMPUR

PAR = 100.0
MAX_COUPON = 30
MAX_YEARS = 200
LOWEST_YIELD, HIGHEST_YIELD = -50, 1000
CONVEXITY_STEP = 0.002
MOST_NEWTON_STEPS = 50


def price_and_risk(flows: Flows, yields: Floats, clean_prices: Floats) -> dict[str, Floats]:
    """Prices and risk, from the clean price where there is one and else from the yield.

    An absurd quote gives NaN or an absurd yield, for the caller to refuse.
    """
    accrued, priced, yields = flows.accrued, ~np.isnan(clean_prices), yields.copy()
    with np.errstate(all="ignore"):
        yields[priced] = _solve(flows[priced], (clean_prices + accrued)[priced])
        value, periods = _value_and_periods(flows, _force(flows, yields))
        steps = (100 * CONVEXITY_STEP, -100 * CONVEXITY_STEP)
        up, down = (_values(flows, _force(flows, yields + step)).total for step in steps)
        return {
            "clean_price": np.where(priced, clean_prices, value - accrued),
            "dirty_price": np.where(priced, clean_prices + accrued, value),
            "accrued": accrued,
            "yield": yields,
            "duration": periods / 2,
            "modified_duration": periods / 2 / (1 + yields / 200 * _compounding(flows)),
            "convexity": (up + down - 2 * value) / (2 * value * CONVEXITY_STEP**2),
        }


def _compounding(flows: Flows) -> Floats:
    """The periods after which interest compounds. Simple interest compounds once, at the end."""
    return np.where(flows.simple, flows.wait, 1.0)


def _force(flows: Flows, yields: Floats) -> Floats:
    """The log of one period's growth."""
    periods = _compounding(flows)
    return np.log1p(yields / 200 * periods) / periods


class _Values(NamedTuple):
    """Present values of the regular coupons, of par, of each irregular coupon's excess, and their sum."""

    coupons: Floats
    principal: Floats
    extras: Floats
    total: Floats


def _values(flows: Flows, force: Floats) -> _Values:
    annuity = np.where(force == 0, flows.count, np.expm1(-flows.count * force) / np.expm1(-force))
    coupons = flows.half_coupon * annuity * np.exp(-flows.wait * force)
    principal = PAR * np.exp(-(flows.count - 1 + flows.wait) * force)
    of = flows.extras.bond
    extras = flows.extras.amount * np.exp(-(flows.extras.place + flows.wait[of]) * force[of])
    return _Values(coupons, principal, extras, coupons + principal + flows.by_bond(extras))


def _value_and_periods(flows: Flows, force: Floats) -> tuple[Floats, Floats]:
    """The dirty price, and the Macaulay duration in half years."""
    coupons, principal, extras, value = _values(flows, force)
    count = flows.count.astype(float)
    # Near a yield of zero the closed form subtracts two huge numbers, so its Taylor series is used.
    mean_coupon_period = np.where(
        np.abs(count * force) < 1e-3,
        (count - 1) / 2 - (count * count - 1) * force / 12,
        1 / np.expm1(force) - count / np.expm1(count * force),
    )
    timed = (
        coupons * mean_coupon_period + principal * (count - 1) + flows.by_bond(extras * flows.extras.place)
    )
    return value, flows.wait + timed / value


def _solve(flows: Flows, dirty_prices: Floats) -> Floats:
    """The yields, by Newton's method on the log of the price, which is convex and so always converges.

    Each bond stops iterating separately, so that its yield does not depend on the others in the array.
    """
    force = np.log1p(flows.half_coupon / PAR)
    unsettled = np.arange(len(force))
    for _ in range(MOST_NEWTON_STEPS):
        if not len(unsettled):
            break
        value, periods = _value_and_periods(flows[unsettled], force[unsettled])
        step = np.log(value / dirty_prices[unsettled]) / periods
        force[unsettled] += step
        unsettled = unsettled[np.abs(step) > 1e-10]
    force[unsettled] = np.nan
    periods = _compounding(flows)
    yields: Floats = 200 * np.expm1(force * periods) / periods
    return yields


def price_bonds(
    coupon: Any,
    maturity: Any,
    settle: Any,
    *,
    yields: Any = None,
    clean_prices: Any = None,
    issue_date: Any = None,
    first_coupon_date: Any = None,
    day_count: Any = "act/act",
    last_period: LastPeriod = "compound",
) -> pd.DataFrame:
    """A row of prices and risk figures for each bond. All but `last_period` are one value or a sequence.

    Coupons and yields are in percent a year. Give either `yields` or `clean_prices`.
    An odd first coupon needs both `issue_date` and `first_coupon_date`.
    """
    if (yields is None) == (clean_prices is None):
        raise UsageError("Give either yields or clean_prices.")
    kind, quote = ("yield", yields) if clean_prices is None else ("clean price", clean_prices)
    numbers = as_floats(coupon, "coupon"), as_floats(quote, kind)
    days = as_days(maturity, "maturity"), as_days(settle, "settlement date")
    first_period = as_days(issue_date, "issue date"), as_days(first_coupon_date, "first coupon date")
    counted = by_days(pd.Series(np.atleast_1d(np.asarray(day_count, object))))
    if counted.isna().any():
        raise UsageError("The day count must be act/act or act/365.")
    try:
        coupons, quotes, maturities, settles, issues, firsts, daily = np.broadcast_arrays(
            *numbers, *days, *first_period, counted.to_numpy(bool)
        )
    except ValueError:
        raise UsageError("The sequences differ in length. Give one value, or one for each bond.") from None
    if (np.isnat(issues) & ~np.isnat(firsts)).any():
        raise UsageError("A first coupon date needs the issue date, from which interest runs. Give both.")
    terms = BondTerms(
        coupons, maturities, issues, firsts, daily, np.full(len(coupons), is_simple(last_period))
    )
    terms = replace(terms, first_coupon=terms.scheduled_first_coupons(KUALA_LUMPUR))

    named = {"coupon": coupons, "maturity": maturities, "settle": settles, "quote": quotes, "first": firsts}

    def faults(good: Flags, message: str) -> list[str]:
        return [
            (f"Bond {at + 1}: " if len(good) > 1 else "")
            + message.format_map({name: values[at] for name, values in named.items()})
            for at in np.flatnonzero(~good)
        ]

    refuse(
        faults(
            (coupons >= 0) & (coupons <= MAX_COUPON),
            f"The coupon must be 0 to {MAX_COUPON} percent a year, not {{coupon:g}}.",
        )
        + faults(
            (settles < maturities) & (maturities <= settles + 366 * MAX_YEARS),
            f"The maturity, {{maturity}}, must be after settlement, {{settle}}, within {MAX_YEARS} years.",
        )
        + faults(~(settles < issues), "Settlement, {settle}, must not be before the issue date.")
        + [
            fault
            for message, bad in terms.first_coupon_faults().items()
            for fault in faults(~bad, f"The first coupon date, {{first}}, {message}.")
        ]
    )
    blank = np.full(len(quotes), np.nan)
    given = (quotes, blank) if clean_prices is None else (blank, quotes)
    figures = price_and_risk(Flows.after(settles, terms), *given)
    refuse(
        faults(
            (figures["yield"] >= LOWEST_YIELD) & (figures["yield"] <= HIGHEST_YIELD) & ~(given[1] <= 0),
            f"A {kind} of {{quote:g}} is impossible for this bond. "
            f"A price is per 100, and a yield runs from {LOWEST_YIELD} to {HIGHEST_YIELD} percent.",
        )
    )
    return pd.DataFrame(figures)
