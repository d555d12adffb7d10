import decimal
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from myor import KUALA_LUMPUR, InputError, RateHistory, compute_index
from tests.support.data import DATA, bnm_history, bnm_rates, day, rows


def history(benchmark="MYOR", **options):
    def of(rates):
        return RateHistory.of(benchmark, {day(d): Decimal(rate) for d, rate in rates.items()}, **options)

    return of


def full(index, on):
    return str(index.on(day(on)).value_full)


def march_2021():
    rates = dict.fromkeys(KUALA_LUMPUR.business_days(day("2021-03-01"), day("2021-03-10")), Decimal("1.75"))
    return RateHistory.of("MYOR", {**rates, day("2021-03-02"): Decimal("1.72")})


@pytest.mark.parametrize(
    ("start", "value", "rate", "end", "expected"),
    [
        ("2021-02-17", "100.210566776233421181", "1.75", "2021-02-18", "100.215371392448720044"),
        ("2021-02-26", "100.253815924713333989", "1.72", "2021-03-01", "100.267988792937211271"),
    ],
)
def test_bpam_weekday_and_weekend_steps(start, value, rate, end, expected):
    index = compute_index(history()({start: rate}), anchor=(day(start), Decimal(value)))
    assert full(index, end) == expected


def test_bpam_missing_rate_repeats_the_previous_one():
    rates = history("MYOR-i", carry_forward=True)({"2022-02-16": "1.71", "2022-02-18": "1.73"})
    index = compute_index(rates)
    assert full(index, "2022-02-17") == "100.004684931506849315"
    assert full(index, "2022-02-18") == "100.009370082499530869"
    assert rates.carried_forward == {day("2022-02-17")}


def test_bpam_runs_backward_before_the_base_date():
    index = compute_index(history()({"2020-12-31": "1.75", "2021-01-04": "1.75"}))
    assert full(index, "2021-01-04") == "100.000000000000000000"
    assert full(index, "2020-12-31") == "99.980825595091352343"
    assert index.warning is None


def test_bpam_lag_5_is_known_five_days_ahead():
    anchor = (day("2021-03-09"), Decimal("100.272494042575480109"))
    index = compute_index(march_2021(), lookback=5, anchor=anchor)
    assert full(index, "2021-03-16") == "100.306068849686832898"
    assert index.values()[-1].date == day("2021-03-18")


def test_bpam_shift_5():
    anchor = (day("2021-03-01"), Decimal("100.267988792937211271"))
    index = compute_index(march_2021(), lookback=5, shift=True, anchor=anchor)
    assert full(index, "2021-03-09") == "100.272796162262900041"
    assert full(index, "2021-03-16") == "100.306371070534698940"


@pytest.mark.parametrize(
    ("lookback", "on", "printed"),
    [
        (0, "2022-06-27", "1.0135875142"),
        (0, "2022-06-28", "1.0136427755"),
        (0, "2022-06-29", "1.0136983176"),
        (0, "2022-06-30", "1.0137538627"),
        (0, "2022-07-01", "1.0138082999"),
        (0, "2022-07-04", "1.0139749533"),
        (0, "2025-09-12", "1.1116230281"),
        (0, "2025-09-16", "1.1119580378"),
        (0, "2025-09-17", "1.1120417902"),
        (0, "2026-03-16", "1.1272257210"),
        (0, "2026-08-14", "1.1401270471"),
        (5, "2025-09-12", "1.1110074400"),
        (5, "2025-09-16", "1.1113434817"),
        (5, "2026-03-16", "1.1266036524"),
    ],
)
def test_printed_values_on_bnms_base(lookback, on, printed):
    assert str(compute_index(bnm_history(), "bnm", lookback=lookback).on(day(on)).value) == printed


def test_bpam_index_on_the_public_history_is_based_on_the_first_fixing():
    plain, lag = compute_index(bnm_history()), compute_index(bnm_history(), lookback=5)
    for row in rows(DATA / "bpam-myor-expected.csv"):
        assert (full(plain, row["date"]), full(lag, row["date"])) == (row["index_full"], row["lag_5_full"])
        assert plain.base_date == lag.base_date == day(row["base_date"])
    assert "import the rates from 2021-01-04 to 2021-09-23" in plain.warning


def test_the_callers_decimal_context_changes_nothing():
    expected = compute_index(bnm_history()).values()
    with decimal.localcontext(prec=5, rounding=decimal.ROUND_DOWN):
        assert compute_index(RateHistory.of("MYOR", bnm_rates())).values() == expected


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ({"2022-05-10": "1.75", "2022-05-12": "2"}, "2022-05-11.*--carry-forward"),
        ({"2022-05-13": "1.75", "2022-05-14": "2"}, r"2022-05-14 \(Weekend\)"),
        ({"2022-05-10": "175"}, "175 is not a possible MYOR rate"),
        ({"2022-05-10": "NaN"}, "NaN is not a possible MYOR rate"),
        ({}, "no MYOR rates"),
    ],
)
def test_bad_histories_are_refused(rates, message):
    with pytest.raises(InputError, match=message):
        history()(rates)


def test_a_float_rate_is_refused():
    with pytest.raises(InputError, match="not a Decimal"):
        RateHistory.of("MYOR", {day("2022-05-10"): 1.75})


@given(
    rates=st.lists(st.decimals(0, 25, places=4), min_size=1, max_size=40),
    start=st.dates(day("2021-02-01"), day("2026-06-01")),
    lookback=st.integers(0, 7),
)
def test_each_step_is_the_exact_product_rounded_to_18_decimals(rates, start, lookback):
    days = [KUALA_LUMPUR.add(start, n + 1) for n in range(len(rates) + lookback + 1)]
    fixings = RateHistory.of("MYOR", dict(zip(days, rates, strict=False)))
    expected = [Fraction(100)]
    for at, rate in enumerate(rates, lookback):
        exact = expected[-1] * (1 + Fraction(rate) * (days[at + 1] - days[at]).days / 36500)
        expected.append(Fraction(int(exact * 10**18 + Fraction(1, 2)), 10**18))
    values = compute_index(fixings, lookback=lookback).values()
    assert [(value.date, value.value_full) for value in values] == list(
        zip(days[lookback:], expected, strict=True)
    )
