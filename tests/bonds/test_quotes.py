import pandas as pd
import pytest

from myor import KUALA_LUMPUR, InputError
from myor.bonds import compute_bond_indexes, price_bonds
from tests.bonds.market import at_yield, bond, business_days, series, worked_case
from tests.support.data import day

SECURITIES, PRICES = worked_case()


def without(on, code=None, prices=PRICES):
    return prices[(prices["date"] != on) | (code is not None and prices["code"] != code)]


def adding(*quote, prices=PRICES):
    return pd.concat([prices, pd.DataFrame([quote], columns=prices.columns)])


def replacing(on, code, price, percent):
    return adding(on, code, price, percent, prices=without(on, code))


@pytest.mark.parametrize("carry_forward", [False, True])
@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (adding("2025-09-09", "M-TYPO", 100, None), "M-TYPO is quoted on 2025-09-09, but is not among"),
        (adding("2025-09-09", "M-LONG", 109.631, None), "M-LONG is quoted more than once on 2025-09-09"),
        (adding(None, "M-LONG", 109.631, None), "M-LONG has a quote with no date"),
        (adding("2025-09-16", "M-LONG", 109, None), r"2025-09-16 \(Malaysia Day"),
        (replacing("2025-09-09", "M-LONG", -1, None), "M-LONG has an impossible quote on 2025-09-09"),
        (replacing("2025-09-09", "M-LONG", 10.9631, None), "M-LONG has an impossible .* on 2025-09-09"),
        (replacing("2025-09-09", "M-LONG", 1096.31, None), "M-LONG has an impossible .* on 2025-09-09"),
        (replacing("2025-09-12", "M-MATURES", 1e9, None), "M-MATURES has an impossible .* on 2025-09-12"),
        (replacing("2025-09-09", "K-ZERO", None, 357.2), "K-ZERO has an impossible yield, 357.2, on 2025"),
        (replacing("2025-09-09", "K-ZERO", None, -200), "K-ZERO has an impossible yield"),
        (replacing("2025-09-10", "C-CUT", None, 60), "C-CUT has an impossible yield"),
        (replacing("2025-09-09", "M-LONG", None, 3.4), "M-LONG has only a yield on 2025-09-09"),
        (replacing("2025-09-09", "K-ZERO", 80, None), "K-ZERO has only a clean price on 2025-09-09"),
        (without("2025-09-17", "M-NEW"), "M-NEW has no quote on 2025-09-17, when it joins"),
        (PRICES.assign(**{"yield": PRICES["yield"] / 100}), "look like fractions"),
        (PRICES.iloc[:0], "no prices"),
    ],
)
def test_bad_quotes_are_refused_naming_the_bond_and_the_day(prices, message, carry_forward):
    with pytest.raises(InputError, match=message):
        compute_bond_indexes(SECURITIES, prices, carry_forward=carry_forward)


def test_every_fault_is_reported_at_once():
    prices = without(
        "2025-09-18", prices=without("2025-09-10", "K-ZERO", replacing("2025-09-19", "M-NEW", 9, None))
    )
    with pytest.raises(InputError) as refusal:
        compute_bond_indexes(SECURITIES, adding("2025-09-09", "M-TYPO", 100, None, prices=prices))
    unknown, impossible, skipped, missing = str(refusal.value).splitlines()
    assert unknown.startswith("M-TYPO")
    assert impossible.startswith("M-NEW")
    assert skipped.startswith("No bond is quoted on the business day 2025-09-18")
    assert missing.startswith("K-ZERO has no quote on 2025-09-10")
    assert "--carry-forward" in missing


def test_a_bond_that_is_left_out_needs_no_quote():
    indexes = compute_bond_indexes(SECURITIES, PRICES[PRICES["code"] != "C-SMALL"])
    assert indexes.levels.equals(compute_bond_indexes(SECURITIES, PRICES).levels)


def test_a_downgraded_bond_is_sold_at_a_distressed_yield():
    indexes = compute_bond_indexes(SECURITIES, replacing("2025-09-12", "C-CUT", None, 60))
    assert series(indexes, "Corporate", "5-10")["level"]["2025-09-12"] < 200


def test_a_price_rounded_on_the_eve_of_maturity_may_imply_any_yield():
    securities = pd.DataFrame([bond("A", "MGS", maturity_date="2025-03-04")])
    prices = pd.DataFrame({"date": ["2025-03-03"], "code": "A", "clean_price": 100.04})
    assert compute_bond_indexes(securities, prices).constituents()["yield"][0] < -5


def test_a_carried_yield_is_repriced_and_marks_its_rows():
    prices = without("2025-09-11", "M-LONG", without("2025-09-10", "M-LONG"))
    indexes = compute_bond_indexes(SECURITIES, prices, carry_forward=True)
    last_yield = price_bonds(4.2, "2040-03-12", "2025-09-09", clean_prices=109.631)["yield"]
    expected = price_bonds(4.2, "2040-03-12", ["2025-09-10", "2025-09-11"], yields=last_yield)
    carried = indexes.constituents().query("carried_forward")
    assert list(carried["code"]) == ["M-LONG"] * 2
    assert list(carried["clean_price"]) == pytest.approx(list(expected["clean_price"]))
    marked = indexes.levels.query("carried_forward")
    assert set(marked["date"].dt.day) == {10, 11}
    assert set(marked["family"] + " " + marked["bucket"]) == {"MGS all", "MGS 7+", "MGS 10+", "MGS 0+"}
    assert "M-LONG has no quote on 2025-09-10, 2025-09-11" in indexes.warnings[0]


def test_a_bond_sold_at_a_carried_yield_marks_the_series_that_it_leaves():
    indexes = compute_bond_indexes(SECURITIES, without("2025-09-12", "C-CUT"), carry_forward=True)
    row = series(indexes, "Corporate", "5-10").loc["2025-09-12"]
    assert (row["bonds"], row["carried_forward"]) == (0, True)


def test_a_skipped_day_is_carried_or_closed_but_never_passed_over():
    market = at_yield([bond()], [on for on in business_days("2025-03-03", "2025-03-05") if on.day != 4])
    carried = compute_bond_indexes(*market, carry_forward=True)
    assert list(series(carried, "GII", "all")["carried_forward"]) == [False, True, False]
    assert "2025-03-04" in carried.warnings[0]
    closed = compute_bond_indexes(*market, calendar=KUALA_LUMPUR.declare({day("2025-03-04"): "Holiday"}))
    assert [on.day for on in closed.days] == [3, 5]
