import json
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myor import KUALA_LUMPUR, InputError
from myor.bonds import BondClose, compute_bond_indexes
from myor.bonds.close import HOLDING_COLUMNS
from myor.demo.made_up_bonds import made_up_bonds
from tests.bonds.market import at_yield, bond, worked_case
from tests.support.data import day

SECURITIES, PRICES = worked_case()
FRIDAY = compute_bond_indexes(SECURITIES, PRICES[PRICES["date"] <= "2025-09-12"]).close
LATER = PRICES[PRICES["date"] > "2025-09-12"]


def stored_and_loaded(close):
    holdings = close.constituents[list(HOLDING_COLUMNS)].to_dict("records")
    levels, holdings = json.loads(json.dumps([close.levels, holdings[::-1]], default=str))
    return BondClose(close.date, levels, pd.DataFrame(holdings))


def assert_day_by_day_equals_the_span(securities, prices):
    whole, close, days = compute_bond_indexes(securities, prices, carry_forward=True), None, []
    for _, quotes in prices.groupby("date"):
        days.append(compute_bond_indexes(securities, quotes, opening=close, carry_forward=True))
        close = stored_and_loaded(days[-1].close)
    assert close.levels == whole.close.levels
    for table in (lambda result: result.levels, lambda result: result.constituents()):
        joined = pd.concat(map(table, days), ignore_index=True)
        pd.testing.assert_frame_equal(joined, table(whole), check_exact=True)


def test_the_worked_case_day_by_day_equals_one_computation_to_the_last_bit():
    assert_day_by_day_equals_the_span(SECURITIES, PRICES)


@settings(max_examples=4)
@given(seed=st.integers(0, 10**6), start=st.dates(day("2016-01-01"), day("2026-01-01")))
def test_day_by_day_equals_one_computation_with_yields_carried(seed, start):
    days = [KUALA_LUMPUR.add(start, n + 1) for n in range(7)]
    securities, prices = made_up_bonds(150, days, seed)
    old = securities.loc[securities["issue_date"].dt.date < start, "code"]
    may_lack = prices[prices["code"].isin(old) & (prices["date"].dt.date > days[0])]
    assert_day_by_day_equals_the_span(
        securities, prices.drop(may_lack.sample(frac=0.2, random_state=seed).index)
    )


def test_a_close_that_holds_nothing_opens_the_next_day():
    market = at_yield([bond(issue_date="2025-03-03")], ["2025-03-03", "2025-03-04", "2025-03-05"])
    close = stored_and_loaded(compute_bond_indexes(market[0], market[1][:1]).close)
    resumed = compute_bond_indexes(market[0], market[1][1:], opening=close)
    assert resumed.close.levels == compute_bond_indexes(*market).close.levels


def test_a_matured_bond_dropped_from_the_list_still_pays_its_redemption():
    resumed = compute_bond_indexes(SECURITIES[SECURITIES["code"] != "M-MATURES"], LATER, opening=FRIDAY)
    assert resumed.close.levels == compute_bond_indexes(SECURITIES, PRICES).close.levels


@pytest.mark.parametrize(
    ("securities", "prices", "opening", "message"),
    [
        (SECURITIES[SECURITIES["code"] != "K-ZERO"], LATER, FRIDAY, "K-ZERO was held .* not among"),
        (SECURITIES.replace(3.5, 3.6), LATER, FRIDAY, "M-CROSSES was held .* has changed"),
        (
            SECURITIES.replace({"effective_date": {"2017-02-20": "2025-09-17"}}),
            LATER,
            FRIDAY,
            "K-ZERO was held .* Keep its earlier rows",
        ),
        (SECURITIES, PRICES, FRIDAY, "not after the close of 2025-09-12"),
        (SECURITIES, LATER[LATER["date"] > "2025-09-17"], FRIDAY, "business day 2025-09-17"),
        (SECURITIES, LATER, replace(FRIDAY, levels={}), "no level for MGS all"),
    ],
)
def test_a_day_that_does_not_follow_from_its_opening_is_refused(securities, prices, opening, message):
    with pytest.raises(InputError, match=message):
        compute_bond_indexes(securities, prices, opening=opening)
