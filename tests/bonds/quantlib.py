"""QuantLib's figures for a bond, under the conventions of the indexes."""

import QuantLib

BASIS = (QuantLib.ActualActual(QuantLib.ActualActual.ISMA), QuantLib.Compounded, QuantLib.Semiannual)


def as_date(day):
    return QuantLib.Date(day.day, day.month, day.year)


def coupon_date(maturity, periods_back):
    end = as_date(maturity)
    moved = end - QuantLib.Period(6 * periods_back, QuantLib.Months)
    return (QuantLib.Date.endOfMonth(moved) if QuantLib.Date.isEndOfMonth(end) else moved).to_date()


def schedule(start, maturity, *first_coupon):
    end = as_date(maturity)
    return QuantLib.Schedule(
        start,
        end,
        QuantLib.Period(QuantLib.Semiannual),
        QuantLib.NullCalendar(),
        QuantLib.Unadjusted,
        QuantLib.Unadjusted,
        QuantLib.DateGeneration.Backward,
        QuantLib.Date.isEndOfMonth(end),
        *first_coupon,
    )


def bond(coupon, maturity, since, day_count=BASIS[0]):
    """Issued over a year before `since`, so that every later coupon period is regular."""
    return QuantLib.FixedRateBond(
        0, 100.0, schedule(as_date(since) - 400, maturity), [coupon / 100], day_count
    )


def odd_bond(coupon, maturity, issued, first_coupon):
    dates = schedule(as_date(issued), maturity, as_date(first_coupon))
    # Only with the schedule does the day count keep a long first period's notional dates on month ends.
    day_count = QuantLib.ActualActual(QuantLib.ActualActual.ISMA, dates)
    return QuantLib.FixedRateBond(0, 100.0, dates, [coupon / 100], day_count)


def clean_price(bond, percent, settle, day_count=BASIS[0]):
    return QuantLib.BondFunctions.cleanPrice(bond, percent / 100, day_count, *BASIS[1:], settle)


def solve_yield(bond, price, settle):
    quote = QuantLib.BondPrice(price, QuantLib.BondPrice.Clean)
    return 100 * QuantLib.BondFunctions.bondYield(bond, quote, *BASIS, settle, 1e-13)


def figures(bond, percent, settle, day_count=BASIS[0]):
    accrued = bond.accruedAmount(settle)
    clean, up, down = (clean_price(bond, percent + step, settle, day_count) for step in (0, 0.2, -0.2))
    macaulay, modified = (
        QuantLib.BondFunctions.duration(bond, percent / 100, day_count, *BASIS[1:], kind, settle)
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
