import pandas as pd
import pytest

from myor import InputError
from myor.bonds import compute_bond_indexes
from myor.bonds.ratings import best_notch
from tests.bonds.market import at_yield, bond, business_days, series
from tests.support.data import day

ONE_DAY = [day("2025-03-03")]


@pytest.mark.parametrize(
    ("family", "terms", "reason"),
    [
        ("Corporate", {"rating": "A1"}, None),
        ("Corporate", {"rating": "a+"}, None),
        ("Corporate", {"rating": "A2 / A+"}, None),
        ("Corporate", {"rating": "A;A1"}, None),
        ("Corporate", {"rating": "AA-IS"}, None),
        ("Corporate", {"rating": "AAA(bg)/AAAIS(fg)"}, None),
        ("Corporate", {"ram_rating": "A3", "marc_rating": "AA"}, None),
        ("Corporate", {"ram_rating": "AA3", "marc_rating": "NR"}, None),
        ("Corporate", {"rating": "A2/A"}, "rated below"),
        ("Corporate", {"rating": "D"}, "rated below"),
        ("Corporate", {}, "not rated"),
        ("Corporate", {"rating": "AAA", "amount": 150_000_000}, None),
        ("Corporate", {"rating": "AAA", "amount": 149_999_999}, "RM149,999,999 on issue"),
        ("Corporate", {"rating": "AAA", "straight": "no"}, "not a straight"),
        ("Corporate", {"rating": "AAA", "coupon": 0}, "no semi-annual coupon"),
        ("cagamas", {"amount": 1_000_000, "straight": True}, None),
        ("Cagamas", {"semi_annual": False}, "not semi-annual"),
        ("Khazanah", {"coupon": 0, "semi_annual": "no"}, None),
        ("Khazanah", {}, "not a zero-coupon"),
        ("GII", {"coupon": 0}, None),
        ("GII", {"amount": 0}, "Nothing is on issue"),
        ("GII", {"issue_date": "2025-03-03"}, "after its issue"),
        ("GII", {"effective_date": "2025-03-03"}, "after its effective date"),
    ],
)
def test_a_bond_is_held_or_left_out_with_the_reason(family, terms, reason):
    indexes = compute_bond_indexes(*at_yield([bond("A", family, **terms)], ONE_DAY))
    assert list(indexes.constituents()["code"]) == ([] if reason else ["A"])
    assert [reason in given for given in indexes.left_out()["reason"]] == ([True] if reason else [])


def test_a_change_counts_from_the_first_close_after_its_date():
    rows = [bond(), bond(effective_date="2025-03-04", amount=5), bond(effective_date="2025-03-08", amount=0)]
    indexes = compute_bond_indexes(*at_yield(rows, business_days("2025-03-03", "2025-03-11")))
    assert list(indexes.constituents()["amount"]) == [10**9, 10**9, 5, 5, 5, 0]
    assert list(series(indexes, "GII", "all")["bonds"]) == [1, 1, 1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([bond(rating="AAB")], "A, effective 2020-01-15: 'AAB' is not a known rating"),
        ([bond(rating="P1")], "not a known rating"),
        ([bond(rating="A1/A2")], "one long-term rating for each agency"),
        ([bond(ram_rating="A+")], "not a known rating"),
        ([bond(family="Sukuk")], "family must be one of .* not 'Sukuk'"),
        ([bond(coupon=None)], "coupon must be"),
        ([bond(amount=-1)], "amount must be"),
        ([bond(maturity_date="2019-01-01")], "maturity date"),
        ([bond(issue_date=None)], "issue date"),
        ([bond(effective_date="2040-01-01")], "after maturity"),
        ([bond(straight="callable")], "straight must be yes or no, not 'callable'"),
        ([bond(straight="no"), bond(effective_date="2024-01-01")], "2024-01-01: straight is blank"),
        ([bond(), bond(amount=5)], "two rows"),
        ([bond(), bond(effective_date="2024-01-01", coupon=5)], "2024-01-01: the family, coupon"),
        ([bond(), bond(None)], "no code"),
        ([{"code": "A"}], "no column family, coupon"),
    ],
)
def test_bad_securities_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        compute_bond_indexes(pd.DataFrame(rows), at_yield([bond()], ONE_DAY)[1])


@pytest.mark.parametrize(
    ("plain", "printed"),
    [
        ("AA3", [
            "AA3 (RAM)", "AA3(RAM)", "RAM AA3", "RAM: AA3", "RAM-AA3", "AA3(s)", "AA3 (S)", "aa3 (bg)", "AA3/Stable",
            "AA3/Stable/P1", "AA3 (LT)", "AA-IS", "AA- IS", "AA-ID", "AA\u2013 (MARC)", "AA-IS(cg) (MARC)", "AA3-IS",
            "AA-IS/MARC-1IS", "A1 (RAM) / AA- (MARC)", "AA3 (RAM), NR (MARC)", "AA3 (RAM Ratings) & A+ (MARC)",
        ]),
        ("AAA", ["AAA(fg)", "AAA (S)", "AAAIS(fg)", "AAA-IS", "AAA (MARC); AAA (RAM)"]),
        ("", ["NR", "NR(LT)", "N/R", "N.R.", "n/a", "Not Rated", "Non-rated", "unrated", "Tiada penarafan", "-"]),
    ],
)  # fmt: skip
def test_a_rating_is_read_with_its_agency_suffix_or_outlook(plain, printed):
    assert {text: best_notch(text) for text in printed} == dict.fromkeys(printed, best_notch(plain))


@pytest.mark.parametrize(
    "text",
    [
        "A+ (RAM)",
        "AA3 (MARC)",
        "AA- (S&P)",
        "MARC-1",
        "P1/Stable",
        "AA1 (RAM)/AA2 (RAM)",
        "Aa3 (Moody's)",
        "A A1",
    ],
)
def test_a_rating_that_is_refused_is_shown_examples_that_are_read(text):
    with pytest.raises(InputError, match="not a known rating") as refusal:
        best_notch(text)
    examples = str(refusal.value).partition("such as ")[2].partition(",")[0].split(" or ")
    assert [best_notch(each) for each in examples] == [1, 1]
