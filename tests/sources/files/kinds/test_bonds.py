import pandas as pd
import pytest

from myor import InputError
from myor.bonds import compute_bond_indexes
from myor.demo.made_up_bonds import made_up_bonds
from myor.sources.files.kinds.bonds import read_bond_prices, read_bond_securities
from tests.bonds.market import CASE, business_days, worked_case
from tests.support.bonds import write_made_up_bonds


def levels(securities, prices):
    return compute_bond_indexes(read_bond_securities(securities), read_bond_prices(prices)).levels


def test_a_workbook_and_a_european_export_give_the_same_levels(tmp_path):
    securities, prices = worked_case()
    securities.rename(columns={"code": "Stock Code", "coupon": "Coupon (%)"}).to_excel(
        tmp_path / "securities.xlsx", index=False
    )
    prices.assign(date=pd.to_datetime(prices["date"]))[::-1].to_csv(
        tmp_path / "prices.csv", index=False, sep=";", decimal=",", date_format="%d/%m/%Y"
    )
    expected = compute_bond_indexes(securities, prices).levels
    assert levels(tmp_path / "securities.xlsx", tmp_path / "prices.csv").equals(expected)


def test_made_up_files_are_marked_repeatable_and_read_back_exactly(tmp_path):
    days = business_days("2025-01-02", "2025-03-31")
    securities, prices = made_up_bonds(200, days, seed=5)
    assert securities["code"].str.startswith("MADEUP-").all()
    assert set(prices.groupby("date").size()) == {200}
    assert not prices.equals(made_up_bonds(200, days, seed=6)[1])
    paths = write_made_up_bonds(tmp_path / "new", 200, days, seed=5)
    assert levels(*paths).equals(compute_bond_indexes(securities, prices).levels)


def test_the_optional_columns_decide_eligibility_and_an_unused_one_is_named(tmp_path):
    path = tmp_path / "securities.csv"
    terms = "Corporate,4,2020-01-15,2030-01-15,,2000000000"
    path.write_text(
        "code,family,coupon,issue date,maturity,effective date,amount,RAM,MARC,Straight,Semi-annual,Put\n"
        f"IN,{terms},A2,A+,,,\nPUT,{terms},AAA,,no,yes,\nANNUAL,{terms},,AAA,yes,no,\n"
    )
    with pytest.warns(UserWarning, match="not used: 'Put'"):
        securities = read_bond_securities(path)
    indexes = compute_bond_indexes(
        securities, pd.DataFrame([{"date": "2025-03-03", "code": "IN", "yield": 4}])
    )
    assert list(indexes.left_out()["code"]) == ["ANNUAL", "PUT"]


def test_a_redemption_is_counted_when_a_days_file_drops_the_bond():
    securities, prices = read_bond_securities(CASE / "securities.csv"), read_bond_prices(CASE / "prices.csv")
    early = prices["date"] <= "2025-09-12"
    friday = compute_bond_indexes(securities, prices[early]).close
    later = compute_bond_indexes(securities.query("code != 'M-MATURES'"), prices[~early], opening=friday)
    assert later.close.levels == compute_bond_indexes(securities, prices).close.levels


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "date,code,yield\n2025-09-08,A,3.o\n2025-09-08,B,3\n2025-09-31,C,3\n",
            r"(?s)line 2: yield.*line 4: date",
        ),
        ("date,code,dirty price\n2025-09-08,A,99\n", "no column headed 'clean_price' or 'yield'"),
        ("date,code,yield\n", "no rows"),
    ],
)
def test_a_bad_prices_file_is_refused(tmp_path, text, message):
    (tmp_path / "prices.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_bond_prices(tmp_path / "prices.csv")
