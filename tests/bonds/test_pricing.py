import random
from datetime import timedelta

import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given
from hypothesis import strategies as st

from myor import InputError
from myor.bonds import price_bonds
from tests.bonds import quantlib
from tests.bonds.market import CASE
from tests.support.data import day


def test_bnms_seven_prices_of_1_april_2011():
    bnm = pd.read_csv(CASE / "mgs-prices-2011-04-01.csv")
    priced = price_bonds(bnm["coupon"], bnm["maturity"], "2011-04-01", yields=bnm["gross_yield"])
    assert len(bnm) == 7
    assert list(priced["clean_price"].round(2)) == list(bnm["mid_price"])


def test_random_bonds_agree_with_quantlib():
    draw, terms = random.Random(7), []
    for _ in range(1500):
        settle = day("2015-01-01") + timedelta(draw.randrange(5000))
        maturity = settle + timedelta(draw.randint(1, draw.choice([200, 4000, 18000])))
        if draw.random() < 0.4:
            maturity = max(maturity, maturity + relativedelta(day=draw.randint(28, 31)))
        percent = draw.choice([draw.uniform(-2, 20), draw.uniform(2, 6), draw.uniform(-0.02, 0.02), 0.0])
        terms.append((draw.choice([0, draw.uniform(1, 9), draw.uniform(1, 9)]), maturity, settle, percent))
    coupons, maturities, settles, yields = map(list, zip(*terms, strict=True))
    priced = price_bonds(coupons, maturities, settles, yields=yields).to_dict("records")
    quotes = [round(row["clean_price"], 3) for row in priced]
    solved = price_bonds(coupons, maturities, settles, clean_prices=quotes)["yield"]
    for at, (coupon, maturity, settle, percent) in enumerate(terms):
        bond, on = quantlib.bond(coupon, maturity, settle), quantlib.as_date(settle)
        assert priced[at] == pytest.approx(quantlib.figures(bond, percent, on), rel=1e-9, abs=1e-9)
        assert solved[at] == pytest.approx(quantlib.solve_yield(bond, quotes[at], on), abs=1e-8)


@pytest.mark.parametrize(
    ("maturity", "settle", "elapsed", "period"),
    [
        ("2030-11-30", "2025-06-01", 1, 183),
        ("2030-02-28", "2025-09-01", 1, 181),
        ("2032-02-28", "2025-09-01", 4, 184),
        ("2030-08-30", "2025-03-01", 1, 183),
        ("2030-08-30", "2025-08-30", 0, 182),
    ],
)
def test_coupon_dates_count_back_from_maturity_and_keep_to_month_ends(maturity, settle, elapsed, period):
    assert price_bonds(4, maturity, settle, yields=4)["accrued"][0] == pytest.approx(2 * elapsed / period)


@given(coupon=st.floats(0, 30), days=st.integers(1, 20000), percent=st.floats(-5, 60))
def test_the_yield_of_a_price_is_the_yield_that_gave_it(coupon, days, percent):
    terms = coupon, day("2025-03-03") + timedelta(days), day("2025-03-03")
    price = price_bonds(*terms, yields=percent)["clean_price"]
    assert price_bonds(*terms, clean_prices=price)["yield"][0] == pytest.approx(percent, abs=1e-8)


@pytest.mark.parametrize(
    ("terms", "quote", "message"),
    [
        ((4, "2025-01-01", "2025-01-01"), {"yields": 4}, "must be after settlement"),
        ((400, "2030-01-01", "2025-01-01"), {"yields": 4}, "coupon must be 0 to 30"),
        ((4, "03/04/2030", "2025-01-01"), {"yields": 4}, "YYYY-MM-DD"),
        ((4, "2030-01-01", "2025-03-01"), {"clean_prices": [99, 0]}, "^Bond 2: A clean price of 0 is"),
        ((4, "2025-03-02", "2025-03-01"), {"clean_prices": 1e9}, "impossible"),
        ((4, "2030-01-01", "2025-01-01"), {"yields": -200}, "impossible"),
        ((4, "2030-01-01", "2025-01-01"), {"yields": "high"}, "must be a number"),
        (([4, 5], "2030-01-01", "2025-01-01"), {"yields": [1, 2, 3]}, "differ in length"),
        ((4, "2030-01-01", "2025-01-01"), {}, "either"),
    ],
)
def test_impossible_terms_and_quotes_are_refused(terms, quote, message):
    with pytest.raises(InputError, match=message):
        price_bonds(*terms, **quote)
