from datetime import timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given, settings
from hypothesis import strategies as st

from myor import KUALA_LUMPUR, InputError
from myor.bonds import compute_bond_indexes
from myor.bonds.arrays import shown_rows
from myor.demo.made_up_bonds import made_up_bonds
from tests.bonds import quantlib
from tests.bonds.market import CASE, at_yield, bond, business_days, series, worked_case
from tests.support.data import day, rows

FORTNIGHT = business_days("2025-07-07", "2025-07-18")
in_fortnight = st.dates(FORTNIGHT[0], FORTNIGHT[-1])


def test_the_worked_case_to_six_decimals():
    levels = {
        (str(row["date"]), row["family"], row["bucket"]): str(row["level"])
        for row in shown_rows(compute_bond_indexes(*worked_case()).levels)
    }
    expected = {(r["date"], r["family"], r["bucket"]): r["level"] for r in rows(CASE / "levels-expected.csv")}
    assert {key: levels[key] for key in expected} == expected
    assert len(levels) == 8 * 55 + 2 * 11
    never_held = {level for key, level in levels.items() if key not in expected and key[1] != "Composite"}
    assert never_held == {"1000.000000"}


def test_the_composite_is_published_weekly_and_reinvests_a_coupon_paid_on_wednesday():
    days = business_days("2025-07-04", "2025-07-11")
    bonds = [
        bond("PAYS", "MGS", coupon=3.62, maturity_date="2030-07-09", amount=2 * 10**9),
        bond("ZERO", "Khazanah", coupon=0, maturity_date="2027-07-09", amount=10**9),
    ]
    prices = pd.concat(
        [
            pd.DataFrame({"date": days, "code": "PAYS", "clean_price": [100, 99, 102, 101, 98, 103]}),
            pd.DataFrame({"date": days, "code": "ZERO", "yield": 4.0}),
        ]
    )
    indexes = compute_bond_indexes(pd.DataFrame(bonds), prices)
    last_friday = 2 * (100 + 1.81 * 176 / 181) + 100 / 1.02 ** (4 + 5 / 181)
    wednesday = 2 * 101 + 100 / 1.02**4
    friday = 2 * (103 + 1.81 * 2 / 184) + 100 / 1.02 ** (3 + 182 / 184)
    expected = 1000 * (wednesday + 2 * 1.81) / last_friday * friday / wednesday
    composite = series(indexes, "Composite", "all")
    assert composite["level"].to_dict() == pytest.approx({"2025-07-04": 1000, "2025-07-11": expected}, 1e-13)
    assert composite["market_value"]["2025-07-11"] == pytest.approx(friday * 10**7)


def test_the_composite_comes_on_thursday_when_friday_is_a_holiday():
    indexes = compute_bond_indexes(*at_yield([bond()], business_days("2025-09-01", "2025-09-17")))
    assert list(series(indexes, "Composite", "all").index) == ["2025-09-04", "2025-09-12"]


@pytest.mark.parametrize(
    ("close", "maturity", "buckets"),
    [
        ("2025-03-03", "2026-03-03", {"0+", "0-5", "0-10"}),
        ("2025-03-03", "2026-03-04", {"all", "1-3", "1-5", "1-10", "0+", "0-5", "0-10"}),
        ("2025-03-03", "2030-03-03", {"all", "3-7", "1-5", "1-10", "0+", "0-5", "0-10"}),
        ("2025-03-03", "2035-03-03", {"all", "7+", "5-10", "1-10", "0+", "0-10"}),
        ("2024-02-29", "2034-03-01", {"all", "7+", "10+", "0+"}),
    ],
)
def test_a_bucket_includes_its_upper_bound_only(close, maturity, buckets):
    levels = compute_bond_indexes(*at_yield([bond(maturity_date=maturity)], [close])).levels
    assert set(levels.query("bonds == 1")["bucket"]) == buckets
    assert levels.query("bonds == 0")["yield"].isna().all()


def test_all_66_series_match_a_bond_by_bond_computation_on_quantlib():
    days = business_days("2025-08-25", "2025-09-19")
    securities, prices = made_up_bonds(120, days, seed=3)
    indexes = compute_bond_indexes(securities, prices)
    quotes = prices.set_index([prices["date"].dt.date, "code"]).to_dict("index")
    amounts = indexes.constituents().query("amount > 0")
    bonds = {
        row.code: quantlib.bond(row.coupon, row.maturity_date, days[0])
        for row in amounts.drop_duplicates("code").itertuples()
    }
    figures = {}
    for (on, code), quote in quotes.items():
        if code in bonds:
            settle, percent = quantlib.as_date(on), quote["yield"]
            if np.isnan(percent):
                percent = quantlib.solve_yield(bonds[code], quote["clean_price"], settle)
            figures[on, code] = quantlib.figures(bonds[code], percent, settle)
    held = {on.date(): list(group.itertuples()) for on, group in amounts.groupby("date")}

    def members(on, family, bucket):
        low, _, high = bucket.replace("all", "1").rstrip("+").partition("-")
        after, through = (on + relativedelta(years=int(years)) for years in (low, high or 999))
        in_family = [row for row in held[on] if family in (row.family, "Composite")]
        return [row for row in in_family if after < row.maturity_date.date() <= through]

    def worth(row, since, on):
        first, last = quantlib.as_date(since), quantlib.as_date(on)
        paid = sum(flow.amount() for flow in bonds[row.code].cashflows() if first < flow.date() <= last)
        return paid + figures.get((on, row.code), {"dirty_price": 0})["dirty_price"]

    gains = {(a, row.code): worth(row, a, b) for a, b in pairwise(days) for row in held[a]}
    last = indexes.levels[indexes.levels["date"].dt.date == days[-1]].to_dict("records")
    assert len(last) == 66
    for published in last:
        name, level = (published["family"], published["bucket"]), 1000
        for on in days[:-1]:
            if owned := members(on, *name):
                cost = sum(row.amount * figures[on, row.code]["dirty_price"] for row in owned)
                level *= sum(row.amount * gains[on, row.code] for row in owned) / cost
        assert published["level"] == pytest.approx(level, abs=1e-8)
        if owned := [(row.amount, figures[days[-1], row.code]) for row in members(days[-1], *name)]:
            weights = [amount * priced["dirty_price"] for amount, priced in owned]
            for statistic in ("yield", "duration", "modified_duration", "convexity"):
                average = np.average([priced[statistic] for _, priced in owned], weights=weights)
                assert published[statistic] == pytest.approx(average, abs=1e-7)


@st.composite
def eventful_bonds(draw):
    """Bonds that are issued, resized, pay a coupon, change bucket or mature within the fortnight."""
    bonds = []
    for code in "ABCD"[: draw(st.integers(1, 4))]:
        maturity = draw(in_fortnight) + relativedelta(months=6 * draw(st.integers(0, 22)))
        issued = min(draw(st.just(day("2020-01-01")) | in_fortnight), maturity - timedelta(1))
        terms = {"coupon": draw(st.floats(0, 12)), "issue_date": issued, "maturity_date": maturity}
        bonds.append(bond(code, amount=draw(st.integers(1, 10**10)), **terms))
        if issued < (changed := draw(in_fortnight)) <= maturity:
            bonds.append(bond(code, effective_date=changed, amount=draw(st.integers(0, 10**10)), **terms))
    return bonds


@settings(max_examples=25)
@given(bonds=eventful_bonds(), percent=st.floats(0.5, 15))
def test_no_coupon_issue_redemption_or_rebalancing_makes_a_level_jump(bonds, percent):
    """At one steady yield each bond earns that yield, over a half year of 181 to 184 days."""
    indexes = compute_bond_indexes(*at_yield(bonds, FORTNIGHT, percent))
    redeemed_early = {row["maturity_date"] for row in bonds} - set(FORTNIGHT)
    for bucket, rows_of in indexes.levels.query("family == 'GII'").groupby("bucket"):
        for before, after in pairwise(rows_of.itertuples()):
            days = (after.date - before.date).days
            half_years = np.log(after.level / before.level) / np.log1p(percent / 200)
            if not before.bonds:
                assert after.level == before.level, bucket
            elif days == 1:
                assert 1 / 184 - 1e-9 < half_years < 1 / 181 + 1e-9, bucket
            else:
                # Cash paid on a Saturday earns nothing until Monday.
                least = (
                    1 / 184
                    if any(before.date.date() < on < after.date.date() for on in redeemed_early)
                    else 2.7 / 184
                )
                assert least - 1e-9 < half_years < days / 181 + 1e-9, bucket


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6), factor=st.floats(0, 50))
def test_rebalancing_moves_no_level_on_the_day_that_it_happens(seed, factor):
    days = FORTNIGHT[:5]
    securities, prices = made_up_bonds(20, days, seed)
    securities = securities[securities["effective_date"].dt.date < days[-2]]
    prices = prices[prices["code"].isin(securities["code"])]
    live = securities[securities["maturity_date"].dt.date > days[-1]].drop_duplicates("code").iloc[::2]
    resized = live.assign(effective_date=pd.Timestamp(days[-2]), amount=live["amount"] * factor)
    plain = compute_bond_indexes(securities, prices).levels
    changed = compute_bond_indexes(pd.concat([securities, resized]), prices).levels
    assert plain["level"].equals(changed["level"])
    assert factor == 1 or not plain["market_value"].equals(changed["market_value"])


@settings(max_examples=15)
@given(
    seed=st.integers(0, 10**6),
    family=st.sampled_from(["Corporate", "Composite"]),
    bucket=st.sampled_from(["all", "3-7", "0-10"]),
)
def test_weights_sum_to_one_and_give_the_published_statistics(seed, family, bucket):
    indexes = compute_bond_indexes(*made_up_bonds(80, FORTNIGHT, seed))
    sums = indexes.constituents().query("amount > 0").groupby(["date", "family"])["weight"].sum()
    assert list(sums) == pytest.approx([1] * len(sums), abs=1e-12)
    members = indexes.constituents(FORTNIGHT[4], (family, bucket))
    published = series(indexes, family, bucket).loc[str(FORTNIGHT[4])]
    assert members["weight"].sum() == pytest.approx(1, abs=1e-12)
    assert members["weight"] @ members["duration"] == pytest.approx(published["duration"])


def test_constituents_of_an_unknown_day_or_series_are_refused():
    indexes = compute_bond_indexes(*worked_case())
    with pytest.raises(InputError, match="2025-09-08 to 2025-09-19"):
        indexes.constituents(day("2025-09-13"))
    with pytest.raises(InputError, match="no series MGS 2-4"):
        indexes.constituents(series=("MGS", "2-4"))


def test_days_past_the_known_calendar_come_with_a_warning():
    on = KUALA_LUMPUR.add(KUALA_LUMPUR.observed_through, 1)
    assert "forecast" in compute_bond_indexes(*at_yield([bond()], [on])).warnings[0]
