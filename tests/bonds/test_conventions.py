"""The three conventions in which the market differs from the manual."""

import random
from datetime import date, timedelta

import pandas as pd
import pytest
import QuantLib

from myor import compute_bond_indexes, price_bonds
from myor.errors import InputError
from tests.bonds import quantlib
from tests.bonds.market import CASE, at_yield, bond, business_days, series
from tests.support.data import day


def maturities(seed, count=60):
    chance = random.Random(seed)
    for _ in range(count):
        # Mostly near a month's end, where schedules go wrong.
        month = date(chance.randint(2026, 2045), chance.randint(1, 12), 1)
        yield chance, month - timedelta(chance.choice([1, 1, 2, 3, chance.randint(4, 28)]))


def test_a_short_or_long_first_coupon_is_quantlibs():
    for chance, maturity in maturities(1):
        first = quantlib.coupon_date(maturity, chance.choice([1, 2, 7, 12]))
        issued = first - timedelta(chance.randint(2, 360))
        settle = issued + timedelta(chance.randint(0, min(400, (maturity - issued).days - 1)))
        coupon, percent = chance.uniform(1, 8), chance.uniform(0.5, 9)
        theirs = quantlib.odd_bond(coupon, maturity, issued, first)
        expected = quantlib.figures(theirs, percent, quantlib.as_date(settle), theirs.dayCounter())
        terms = {"issue_date": issued, "first_coupon_date": first}
        for quote in ({"yields": percent}, {"clean_prices": expected["clean_price"]}):
            ours = price_bonds(coupon, maturity, settle, **quote, **terms).iloc[0].to_dict()
            assert ours == pytest.approx(expected, abs=1e-7), (maturity, issued, first, settle)


def test_act_365_coupons_are_quantlibs_discounted_as_the_manual_does():
    for chance, maturity in maturities(2):
        settle = maturity - timedelta(chance.randint(1, 5000))
        coupon, percent = chance.uniform(1, 8), chance.uniform(0.5, 9)
        theirs = quantlib.bond(coupon, maturity, settle, QuantLib.Actual365Fixed())
        expected = quantlib.figures(theirs, percent, quantlib.as_date(settle))
        for quote in ({"yields": percent}, {"clean_prices": expected["clean_price"]}):
            ours = price_bonds(coupon, maturity, settle, **quote, day_count="ACT/365").iloc[0].to_dict()
            assert ours == pytest.approx(expected, abs=1e-7), (maturity, settle)


def test_the_last_period_at_simple_interest_is_quantlibs():
    simple = (quantlib.BASIS[0], QuantLib.Simple, QuantLib.Semiannual)
    for chance, maturity in maturities(3, 40):
        settle = maturity - timedelta(chance.randint(1, 180))
        theirs, on = quantlib.bond(4, maturity, settle), quantlib.as_date(settle)
        ours = price_bonds(4, maturity, settle, yields=3, last_period="simple").iloc[0]
        assert ours["clean_price"] == pytest.approx(
            QuantLib.BondFunctions.cleanPrice(theirs, 0.03, *simple, on), abs=1e-9
        )
        modified = QuantLib.BondFunctions.duration(theirs, 0.03, *simple, QuantLib.Duration.Modified, on)
        assert ours["modified_duration"] == pytest.approx(modified, abs=1e-9)


@pytest.mark.parametrize(
    ("coupon", "maturity", "price", "settle", "printed"),
    [
        (3.955, "2025-09-15", 100.340, "2025-05-23", 2.836),
        (3.882, "2025-03-14", 100.220, "2024-11-25", 3.120),
        (3.757, "2023-04-20", 100.170, "2023-02-09", 2.835),
    ],
)
def test_trades_that_bpam_printed_need_the_simple_last_period(coupon, maturity, price, settle, printed):
    simple, compound = (
        round(price_bonds(coupon, maturity, settle, clean_prices=price, last_period=rule)["yield"][0], 3)
        for rule in ("simple", "compound")
    )
    assert simple == printed != compound


def test_bnms_example_accrues_by_act_365():
    accrued = price_bonds(3.95, "2030-09-15", "2025-09-12", yields=4, day_count="act/365")["accrued"][0]
    assert round(accrued, 6) == 1.958767


def test_a_bond_does_not_depend_on_the_conventions_of_its_neighbours():
    terms = {
        "issue_date": ["2025-01-20", None, "2025-02-02", None],
        "first_coupon_date": ["2025-12-15", None, "2025-06-15", None],
        "day_count": ["act/365", "", "act/act", "act/365"],
    }
    common = {"coupon": 4, "maturity": "2030-12-15", "settle": "2025-03-03", "clean_prices": 98}
    together = price_bonds(**common, **terms, last_period="simple")
    alone = [price_bonds(**common, **{name: each[at] for name, each in terms.items()}) for at in range(4)]
    assert together.equals(pd.concat(alone, ignore_index=True))
    assert together["yield"].nunique() == 4


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"first_coupon_date": "2025-12-15"}, "needs the issue date"),
        ({"issue_date": "2025-09-09", "first_coupon_date": "2025-12-16"}, "whole number of half years"),
        ({"issue_date": "2025-09-09", "first_coupon_date": "2025-06-15"}, "after the issue date"),
        ({"issue_date": "2025-09-09", "first_coupon_date": "2026-12-15"}, "within a year"),
        ({"issue_date": "2025-09-11", "first_coupon_date": "2025-12-15"}, "before the issue date"),
        ({"day_count": "30/360"}, "act/act or act/365"),
        ({"last_period": "flat"}, "compound or simple"),
    ],
)
def test_impossible_conventions_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        price_bonds(4, "2030-12-15", "2025-09-10", yields=4, **terms)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"day_count": "30/360"}], "A, .*act/act or act/365, not '30/360'"),
        ([{"first_coupon_date": "2020-07-16"}], "A, .*2020-07-16, must be a whole number"),
        ([{"day_count": "act/365"}, {"effective_date": "2024-01-01"}], "differs from its earlier row"),
    ],
)
def test_impossible_conventions_in_the_securities_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        compute_bond_indexes(*at_yield([bond(**row) for row in rows], [day("2025-09-10")]))


def odd_case(**terms):
    securities, prices = (
        pd.read_csv(CASE / f"odd-first-coupon/{name}.csv") for name in ("securities", "prices")
    )
    return securities.assign(**terms), prices


def test_an_odd_first_coupon_is_warned_of_until_its_date_is_given():
    manual = compute_bond_indexes(*odd_case())
    assert round(manual.constituents()["accrued"][0], 6) == 0.950820
    assert ["NEW looks odd" in each for each in manual.warnings] == [True]
    securities, prices = odd_case()
    assert compute_bond_indexes(securities, prices[prices["date"] >= "2025-12-15"]).warnings == []

    market = compute_bond_indexes(*odd_case(first_coupon_date="2025-12-15"))
    assert round(market.constituents()["accrued"][0], 6) == 0.010929
    assert round(series(market, "MGS", "all")["level"]["2025-12-16"], 6) == 1010.601700
    assert market.warnings == []


def test_an_act_365_bond_pays_its_last_coupon_by_the_day_even_once_it_is_dropped_from_the_list():
    bonds = [bond(maturity_date="2025-07-15", day_count="act/365"), bond("B", "Cagamas")]
    securities, prices = at_yield(bonds, business_days("2025-07-14", "2025-07-15"))
    monday = compute_bond_indexes(securities, prices[:2], last_period="simple")
    tuesday = compute_bond_indexes(securities[1:], prices[3:], opening=monday.close, last_period="simple")
    assert monday.constituents()["dirty_price"][0] == pytest.approx((100 + 4 * 181 / 365) / (1 + 0.02 / 181))
    assert series(tuesday, "GII", "0+")["level"].iloc[0] == pytest.approx(1000 * (1 + 0.02 / 181), abs=1e-9)


def test_going_on_from_a_close_equals_one_computation_on_market_conventions():
    bonds = [
        bond(issue_date="2024-11-03", first_coupon_date="2025-07-15"),
        bond("B", "Cagamas", day_count="act/365"),
        bond("C", maturity_date="2026-01-15"),
    ]
    days = business_days("2025-07-10", "2025-07-17")
    securities, prices = at_yield(bonds, days)
    close = None
    for each in days:
        step = compute_bond_indexes(
            securities, prices[prices["date"] == each], opening=close, last_period="simple"
        )
        close = step.close
        assert step.warnings == []
    assert close.levels == compute_bond_indexes(securities, prices, last_period="simple").close.levels


def test_a_first_coupon_date_that_comes_late_moves_no_level():
    securities, prices = odd_case()
    first = compute_bond_indexes(securities, prices[:1])
    stated, _ = odd_case(first_coupon_date="2025-12-15")
    second = compute_bond_indexes(stated, prices[1:2], opening=first.close)
    assert second.close.levels["MGS"] == pytest.approx(
        compute_bond_indexes(stated, prices[:2]).close.levels["MGS"], abs=1e-9
    )
    assert "conventions of NEW have changed" in second.warnings[0]


@pytest.mark.parametrize(
    ("scheduled", "printed", "is_read"),
    [
        ("2025-11-15", "2025-11-17", True),
        ("2025-11-15", "2025-11-14", True),
        ("2025-09-15", "2025-09-17", True),  # two holidays
        ("2025-09-16", "2025-09-12", True),
        ("2025-11-30", "2025-12-01", True),
        ("2025-11-15", "2025-11-18", False),
        ("2025-11-14", "2025-11-17", False),
    ],
)
def test_a_first_coupon_date_that_was_moved_off_a_closed_day_is_the_scheduled_one(
    scheduled, printed, is_read
):
    def priced(first):
        terms = {"issue_date": "2025-07-01", "first_coupon_date": first, "day_count": "A/365"}
        return price_bonds(4, f"2030{scheduled[4:]}", "2025-08-01", yields=4, **terms)

    if is_read:
        assert priced(printed).equals(priced(scheduled))
    else:
        with pytest.raises(InputError, match="moved off a closed day"):
            priced(printed)
