"""Small markets for tests."""

import pandas as pd

from myor import KUALA_LUMPUR
from tests.support.data import DATA, day

CASE = DATA / "bonds"


def worked_case():
    return pd.read_csv(CASE / "securities.csv"), pd.read_csv(CASE / "prices.csv")


def bond(code="A", family="GII", **terms):
    usual = {"coupon": 4.0, "issue_date": "2020-01-15", "maturity_date": "2031-01-15", "amount": 10**9}
    return {"code": code, "family": family, "effective_date": None, **usual, **terms}


def business_days(first, last):
    return KUALA_LUMPUR.business_days(day(first), day(last))


def at_yield(bonds, days, percent=4.0):
    """The securities, and prices that hold every bond at one yield."""
    securities = pd.DataFrame(bonds)
    quotes = [(on, code, percent) for on in days for code in securities["code"].unique()]
    return securities, pd.DataFrame(quotes, columns=["date", "code", "yield"])


def series(indexes, family, bucket):
    rows = indexes.levels.query("family == @family and bucket == @bucket")
    return rows.set_index(rows["date"].dt.strftime("%Y-%m-%d"))
