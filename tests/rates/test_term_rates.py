from decimal import Decimal

import pytest

from myor import KUALA_LUMPUR, InputError, compute_index, term_rates
from myor.rates.exact import round_ratio
from tests.support.data import DATA, bnm_history, day, history_file, rows, shared

BNM_TENORS = {"1M": "average_1m", "3M": "average_3m", "6M": "average_6m"}


def count_matching_averages(index, published):
    matched = 0
    for row in published:
        ours = term_rates(index, KUALA_LUMPUR.add(day(row["reference_date"]), 1))
        for tenor, column in BNM_TENORS.items():
            if row[column]:
                assert ours[tenor].rate == Decimal(row[column]), (row["reference_date"], tenor)
                matched += 1
    return matched


def test_every_sampled_bnm_average():
    matched = sum(
        count_matching_averages(
            compute_index(bnm_history(name), "bnm"), rows(history_file(f"{name}-averages"))
        )
        for name in ("MYOR", "MYOR-i")
    )
    assert matched == 241


def test_bnms_own_myor_i_index_and_averages_of_may_2022():
    published = rows(shared("data/bnm/myor-i-2022-05-official.csv"))
    index = compute_index(bnm_history("MYOR-i"), "bnm")
    assert [str(index.on(day(row["publication_date"])).value) for row in published] == [
        row["index"] for row in published
    ]
    assert count_matching_averages(index, published) == 18


def test_bpam_tenors_with_none_where_the_window_starts_before_the_history():
    index = compute_index(bnm_history())
    for row in rows(DATA / "bpam-myor-expected.csv"):
        ours = {tenor: str(term.rate) for tenor, term in term_rates(index, day(row["date"])).items()}
        assert ours == {tenor: row[tenor] for tenor in index.methodology.tenors if row[tenor]}


def test_bnms_worked_week_from_2022_06_27():
    assert round(term_rates(compute_index(bnm_history()), day("2022-07-04"))["1W"].rate, 5) == Decimal(
        "1.99314"
    )


def test_a_window_is_clamped_to_the_months_last_day_and_not_adjusted():
    term = term_rates(compute_index(bnm_history()), day("2023-05-31"))["3M"]
    assert (term.start_date, term.days) == (day("2023-02-28"), 92)


def test_a_day_past_the_history_has_no_term_rate():
    with pytest.raises(InputError, match="no value on 2026-10-16"):
        term_rates(compute_index(bnm_history()), day("2026-10-16"))


@pytest.mark.parametrize(("numerator", "rounded"), [(275, "2.8"), (-275, "-2.8"), (265, "2.7"), (-4, "0.0")])
def test_ties_round_away_from_zero(numerator, rounded):
    assert str(round_ratio(numerator, 100, 1)) == rounded
