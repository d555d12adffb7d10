"""QuantLib's figures for a bond, under the conventions of the indexes."""

import QuantLib

BASIS = (QuantLib.ActualActual(QuantLib.ActualActual.ISMA), QuantLib.Compounded, QuantLib.Semiannual)


def as_date(day):
    return QuantLib.Date(day.day, day.month, day.year)


def bond(coupon, maturity, since):
    """Issued over a year before `since`, so that every later coupon period is regular."""
    end = as_date(maturity)
    schedule = QuantLib.Schedule(
        as_date(since) - 400,
        end,
        QuantLib.Period(QuantLib.Semiannual),
        QuantLib.NullCalendar(),
        QuantLib.Unadjusted,
        QuantLib.Unadjusted,
        QuantLib.DateGeneration.Backward,
        QuantLib.Date.isEndOfMonth(end),
    )
    return QuantLib.FixedRateBond(0, 100.0, schedule, [coupon / 100], BASIS[0])


def clean_price(bond, percent, settle):
    return QuantLib.BondFunctions.cleanPrice(bond, percent / 100, *BASIS, settle)


def solve_yield(bond, price, settle):
    quote = QuantLib.BondPrice(price, QuantLib.BondPrice.Clean)
    return 100 * QuantLib.BondFunctions.bondYield(bond, quote, *BASIS, settle, 1e-13)


def figures(bond, percent, settle):
    accrued = bond.accruedAmount(settle)
    clean, up, down = (clean_price(bond, percent + step, settle) for step in (0, 0.2, -0.2))
    macaulay, modified = (
        QuantLib.BondFunctions.duration(bond, percent / 100, *BASIS, kind, settle)
        for kind in (QuantLib.Duration.Macaulay, QuantLib.Duration.Modified)
    )
    return {
        "clean_price": clean,
        "dirty_price": clean + accrued,
        "accrued": accrued,
        "yield": percent,
        "duration": macaulay,
        "modified_duration": modified,
        "convexity": (up + down - 2 * clean) / (2 * (clean + accrued) * 0.002**2),
    }
