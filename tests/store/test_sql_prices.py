"""`published.compounded_rate` and `published.interest`, as the reader."""

import random
from datetime import timedelta
from decimal import Decimal

import pytest

from myor import InputError, InterestCalculator, Loan, RateHistory, compute_index
from myor.errors import StoreError
from myor.store.database import open_connection
from tests.support.cli import myor
from tests.support.data import DATA, bnm_history, day
from tests.support.desk import rates_served
from tests.support.logins import login_url
from tests.support.postgres import pg_restore, sql

PRICE = """SELECT published.compounded_rate('myor', %(start)s, %(end)s, %(lookback)s, %(shift)s,
                                            rules => %(rules)s)::text,
                  published.interest('Myor', %(start)s, %(end)s, %(notional)s, %(spread)s, %(lookback)s, %(shift)s,
                                     %(rate_decimals)s, rules => %(rules)s)::text"""


def in_python(calculator, terms):
    try:
        unrounded = calculator.price(Loan(**terms | {"rate_decimals": None}))
        return f"{unrounded.compounded_rate:f}", f"{calculator.price(Loan(**terms)).interest:f}"
    except InputError:
        return None


def in_sql(cursor, terms):
    try:
        cursor.execute(PRICE, terms)
    except cursor.connection.Error as error:
        if error.pgcode != "P0001":  # not a refusal of ours
            raise
        return None
    return cursor.fetchone()


def random_terms(draw, first, days, rules=("bpam", "isda")):
    start = day(first) + timedelta(draw.randrange(days))
    return {
        "start": start,
        "end": start + timedelta(draw.choice([1, 1, 2, 3, draw.randint(1, 30), draw.randint(1, days)])),
        # 7,300 makes a day's interest end in half a sen, and the largest outruns the index's 18 decimals.
        "notional": draw.choice([730, 7300, 10**15, Decimal(draw.randrange(1, 10**12)) / 100]),
        "spread": draw.choice([0, 0, Decimal("1.5"), Decimal("-3.125")]),
        "lookback": draw.choice([0, 0, 2, 5, 5, 1, 10]),
        "shift": draw.random() < 0.5,
        "rate_decimals": draw.choice([None, None, 0, 1, 5, 12]),
        "rules": draw.choice(rules),
    }


def assert_agreement(url, history, loans):
    calculator, refused = InterestCalculator(history), 0
    with open_connection(login_url(url)) as connection, connection.cursor() as cursor:
        for terms in loans:
            expected = in_python(calculator, terms)
            assert in_sql(cursor, terms) == expected, terms
            refused += expected is None
    assert 0 < refused < len(loans) * 0.7


def test_bpams_worked_examples_and_loans_over_the_whole_history(history_desk):
    reader = login_url(history_desk.url)
    for start, options, rate, amount in [
        ("2025-09-17", "0, false", "2.76874823", "13654.10"),
        ("2025-09-16", "0, false", "2.76884746", "13730.45"),
        ("2025-09-16", "5, false", "2.76901544", "13731.28"),
        ("2025-09-17", "5, true", "2.76905931", "13807.36"),
    ]:
        period = f"'MYOR', '{start}', '2026-03-16'"
        both = f"SELECT published.compounded_rate({period}, {options}), published.interest({period}, 1e6, 0, {options})"
        assert sql(reader, both) == [(Decimal(rate), Decimal(amount))]
    implied = compute_index(bnm_history()).on(day("2025-09-16")).value_full
    assert sql(reader, "SELECT published.index_on('myor', '2025-09-16')") == [(implied,)]
    draw = random.Random(1)
    assert_agreement(
        history_desk.url,
        bnm_history(),
        [random_terms(draw, "2021-09-20", 1860, ["bpam"]) for _ in range(500)],
    )


def test_bpams_example_of_march_2021(desk, tmp_path):
    (tmp_path / "earlier.toml").write_text("[MYOR.feed]\nfirst_date = 2021-03-01")
    desk.set(definitions=tmp_path / "earlier.toml")
    desk.bnm.rows["MYOR"].clear()
    for each in (1, 2, 3, 4, 5, 8, 9, 10):
        desk.bnm.set_rate(f"2021-03-{each:02}", "1.72" if each == 2 else "1.75")
    desk.at("2021-03-11 10:00").publish()
    for shift in (False, True):
        terms = {
            "start": "2021-03-09",
            "end": "2021-03-16",
            "lookback": 5,
            "shift": shift,
            "rate_decimals": None,
            "rules": "bpam",
        }
        with open_connection(desk.url) as connection, connection.cursor() as cursor:
            priced = in_sql(cursor, terms | {"notional": 10**8, "spread": Decimal("1.5")})
        assert priced == ("1.74592882", "62250.69")


def test_ties_and_both_edges_of_a_short_history_come_out_as_in_python(running_desk):
    running_desk.restate("2026-09-22", "2.750000005")
    rates = rates_served(running_desk.bnm, "2026-10-12") | {day("2026-09-22"): Decimal("2.750000005")}
    draw = random.Random(2)
    loans = [random_terms(draw, "2026-08-28", 60) for _ in range(1500)]
    assert_agreement(running_desk.url, RateHistory.of("MYOR", rates), loans)
    tie = "SELECT published.compounded_rate('MYOR', '2026-09-22', '2026-09-23')::text"
    assert running_desk.sql(tie) == [("2.75000001",)]


def test_a_period_that_cannot_be_priced_is_refused_by_its_day(running_desk):
    reader = login_url(running_desk.url)
    for arguments, cause in [
        (
            "'MYOR', '2026-10-01', '2026-10-14', 1",
            "published for 2026-10-14: it needs the rate of 2026-10-13",
        ),
        (
            "'MYOR', '2026-10-01', '2026-10-21', 1, 0, 5",
            "published for 2026-10-21: it needs the rate of 2026-10-13",
        ),
        (
            "'MYOR', '2026-09-03', '2026-10-01', 1, 0, 5",
            "published for 2026-09-03: it needs a rate from before",
        ),
        ("'MYOR', '-infinity', '2026-10-01', 1", "published for -infinity"),
        ("'MYOR', '1800-01-01', '1800-02-01', 1", "published for 1800-01-01"),
        ("'MYOR', '2026-10-01', 'infinity', 1", "published for infinity"),
        (
            "'MYOR', '2026-10-03', '2026-10-05', 1, 0, 2, true",
            "no business day from 2026-10-03 until 2026-10-05",
        ),
        ("'MYOR', '2026-10-01', '2026-10-02', 1, rules => 'icma'", "must be 'bpam' or 'isda', not 'icma'"),
        ("'SOFR', '2026-10-01', '2026-10-02', 1", "No SOFR index"),
        ("'MYOR', '2026-10-01', '2026-10-01', 1", "must be before the end"),
        ("'MYOR', '2026-10-01', '2026-10-02', 'NaN'", "The notional must be"),
        ("'MYOR', '2026-10-01', '2026-10-02', 1, 150", "basis points"),
        ("'MYOR', '2026-10-01', '2026-10-02', 1, 0, -1", "The lookback must be"),
        ("'MYOR', '2026-10-01', '2026-10-02', 1, rate_decimals => 13", "rate decimals"),
    ]:
        with pytest.raises(StoreError, match=cause):
            sql(reader, f"SELECT published.interest({arguments})")
    assert sql(reader, "SELECT published.interest('MYOR', '2026-10-01', NULL, 1)") == [(None,)]


def test_two_thousand_loans_under_isda_and_isdas_names(history_desk):
    reader, draw = login_url(history_desk.url), random.Random(3)
    for name in ("MYOR", "MYR-MYOR", "MYR-MYOR-OIS Compound", "myr-myor-ois-compound"):
        asked = """SELECT published.interest(%(name)s, '2025-09-17', '2026-03-16', 1e6, 0, 5, true, rules => 'isda'),
                          published.interest(%(name)s, '2025-09-17', '2026-03-16', 1e6, 0, 5, true, rules => 'ISDA'),
                          published.index_on(%(name)s, '2025-09-17') = published.index_on('MYOR', '2025-09-17')"""
        assert sql(reader, asked % {"name": f"'{name}'"}) == [
            (Decimal("13655.63"), Decimal("13655.63"), True)
        ]
    loans = [random_terms(draw, "2021-09-20", 1860, ["isda"]) for _ in range(2000)]
    assert_agreement(history_desk.url, bnm_history(), loans)


def test_released_calls_and_a_view_that_holds_them_answer_the_same_after_the_upgrade(postgres):
    period = "'MYOR', '2025-09-06', '2025-09-11'"
    calls = f"""SELECT published.compounded_rate({period}) a, published.compounded_rate({period}, 2) b,
        published.compounded_rate({period}, '2', 'true') c, published.interest({period}, '1e6', '1.5') d,
        published.interest({period}, 1e6, 0, 2, true, 4) e, published.interest({period}, 1e6, lookback => NULL) f"""
    with postgres.new_database("template0") as url:
        pg_restore(url, DATA / "format-2/store.dump")
        sql(url, f"CREATE VIEW public.their_own AS {calls}")
        before = sql(url, calls)
        assert myor("db", "migrate", MYOR_DATABASE_URL=url).status == 0
        assert sql(url, calls) == sql(url, "SELECT * FROM public.their_own") == before
        assert before[0].count(None) == 1
