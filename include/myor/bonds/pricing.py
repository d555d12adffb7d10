"""Price, yield and risk of semi-annual bonds, per 100 of face value, in closed form over whole arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from myor.bonds.columns import Days, Flags, Floats, Ints, as_days, as_floats, refuse
from myor.errors import UsageError

PAR = 100.0
MAX_COUPON = 30
MAX_YEARS = 200
LOWEST_YIELD, HIGHEST_YIELD = -50, 1000
CONVEXITY_STEP = 0.002
MOST_NEWTON_STEPS = 50


@dataclass(frozen=True)
class Flows:
    """What bonds still pay: `count` coupons, the first in `wait` periods, and par with the last."""

    half_coupon: Floats
    count: Ints
    wait: Floats

    @classmethod
    def after(cls, settle: Days | np.datetime64, coupon: Floats, maturity: Days) -> "Flows":
        """A flow on the settlement day itself is the seller's."""
        last_month = maturity.astype("datetime64[M]")
        at_month_end = (maturity + 1).astype("datetime64[M]") > last_month
        days_into_month = np.where(at_month_end, 30, (maturity - last_month).astype(np.int64))

        def coupon_date(periods_back: Ints) -> Days:
            month = last_month - 6 * periods_back
            month_end = (month + 1).astype("datetime64[D]") - 1
            paid: Days = np.minimum(month.astype("datetime64[D]") + days_into_month, month_end)
            return paid

        periods = (last_month - settle.astype("datetime64[M]")).astype(np.int64) // 6
        count = periods + (coupon_date(periods) > settle)
        previous, following = coupon_date(count), coupon_date(count - 1)
        return cls(coupon / 2, np.maximum(count, 0), (following - settle) / (following - previous))

    def __getitem__(self, chosen: Flags | Ints) -> "Flows":
        return Flows(self.half_coupon[chosen], self.count[chosen], self.wait[chosen])

    @property
    def accrued(self) -> Floats:
        return self.half_coupon * (1 - self.wait)

    def figures(self, yields: Floats, clean_prices: Floats) -> dict[str, Floats]:
        """Prices and risk, from the clean price where there is one and else from the yield.

        An absurd quote gives NaN or an absurd yield, for the caller to refuse.
        """
        accrued, priced, yields = self.accrued, ~np.isnan(clean_prices), yields.copy()
        with np.errstate(all="ignore"):
            yields[priced] = 200 * np.expm1(self[priced]._solve((clean_prices + accrued)[priced]))
            value, periods = self._value_and_periods(np.log1p(yields / 200))
            steps = (100 * CONVEXITY_STEP, -100 * CONVEXITY_STEP)
            up, down = (np.add(*self._values(np.log1p((yields + step) / 200))) for step in steps)
            return {
                "clean_price": np.where(priced, clean_prices, value - accrued),
                "dirty_price": np.where(priced, clean_prices + accrued, value),
                "accrued": accrued,
                "yield": yields,
                "duration": periods / 2,
                "modified_duration": periods / 2 / (1 + yields / 200),
                "convexity": (up + down - 2 * value) / (2 * value * CONVEXITY_STEP**2),
            }

    def _values(self, force: Floats) -> tuple[Floats, Floats]:
        """The present values of the coupons and of par. `force` is the log of one period's growth."""
        annuity = np.where(force == 0, self.count, np.expm1(-self.count * force) / np.expm1(-force))
        coupons = self.half_coupon * annuity * np.exp(-self.wait * force)
        return coupons, PAR * np.exp(-(self.count - 1 + self.wait) * force)

    def _value_and_periods(self, force: Floats) -> tuple[Floats, Floats]:
        """The dirty price, and the Macaulay duration in half years."""
        coupons, principal = self._values(force)
        count = self.count.astype(float)
        # Near a yield of zero the closed form subtracts two huge numbers, so its series stands in.
        mean_coupon_period = np.where(
            np.abs(count * force) < 1e-3,
            (count - 1) / 2 - (count * count - 1) * force / 12,
            1 / np.expm1(force) - count / np.expm1(count * force),
        )
        value = coupons + principal
        return value, self.wait + (coupons * mean_coupon_period + principal * (count - 1)) / value

    def _solve(self, dirty_prices: Floats) -> Floats:
        """Newton's method on the log of the price, which is convex and so converges from any start.

        Each bond stops by itself, so that its yield does not depend on the others in the array.
        """
        force = np.log1p(self.half_coupon / PAR)
        unsettled = np.arange(len(force))
        for _ in range(MOST_NEWTON_STEPS):
            if not len(unsettled):
                break
            value, periods = self[unsettled]._value_and_periods(force[unsettled])
            step = np.log(value / dirty_prices[unsettled]) / periods
            force[unsettled] += step
            unsettled = unsettled[np.abs(step) > 1e-10]
        force[unsettled] = np.nan
        return force


def price_bonds(
    coupon: Any, maturity: Any, settle: Any, *, yields: Any = None, clean_prices: Any = None
) -> pd.DataFrame:
    """A row of prices and risk figures for each bond. Each argument is one value or a sequence.

    Coupons and yields are in percent a year. Give either `yields` or `clean_prices`.
    """
    if (yields is None) == (clean_prices is None):
        raise UsageError("Give either yields or clean_prices.")
    kind, quote = ("yield", yields) if clean_prices is None else ("clean price", clean_prices)
    numbers = as_floats(coupon, "coupon"), as_floats(quote, kind)
    days = as_days(maturity, "maturity"), as_days(settle, "settlement date")
    try:
        coupons, quotes, maturities, settles = np.broadcast_arrays(*numbers, *days)
    except ValueError:
        raise UsageError("The sequences differ in length. Give one value, or one for each bond.") from None

    def faults(good: Flags, message: str) -> list[str]:
        return [
            (f"Bond {at + 1}: " if len(good) > 1 else "")
            + message.format(
                coupon=coupons[at], maturity=maturities[at], settle=settles[at], quote=quotes[at]
            )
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
    )
    blank = np.full(len(quotes), np.nan)
    given = (quotes, blank) if clean_prices is None else (blank, quotes)
    figures = Flows.after(settles, coupons, maturities).figures(*given)
    refuse(
        faults(
            (figures["yield"] >= LOWEST_YIELD) & (figures["yield"] <= HIGHEST_YIELD) & ~(given[1] <= 0),
            f"A {kind} of {{quote:g}} is impossible for this bond. "
            f"A price is per 100, and a yield runs from {LOWEST_YIELD} to {HIGHEST_YIELD} percent.",
        )
    )
    return pd.DataFrame(figures)
