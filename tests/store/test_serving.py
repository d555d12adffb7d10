"""The views that tell a consumer what stands now."""

from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from myor import KUALA_LUMPUR, compute_index, get_benchmark
from myor.errors import StoreError
from myor.publishing.current import load_published
from myor.rates.calendar import days_between
from myor.rates.kuala_lumpur import ZONE
from myor.settings import Settings
from myor.store import ledger, serving
from myor.store.backup import back_up, restore
from myor.store.database import connect, open_connection
from myor.store.ledger import Draft
from tests.support.data import DATA, day
from tests.support.desk import OPERATOR
from tests.support.logins import login_url
from tests.support.postgres import sql

SERIES = [("bpam", 0, False), ("bnm", 0, False), *(("bpam", n, s) for n in (2, 5) for s in (False, True))]


def assert_served_as_computed(url, benchmark="MYOR"):
    """The reader's rows against the engine's, for every calendar day of every series."""
    with connect(Settings(database_url=url)) as store:
        published = load_published(store, get_benchmark(benchmark))
        assert serving.serving_faults(store.connection, benchmark) == []
    history, expected = published.history(), []
    for methodology, lookback, shift in SERIES:
        index = compute_index(history, methodology, lookback=lookback, shift=shift)
        for each in map(index.on, days_between(index.days[0], index.days[-1])):
            closed = not history.calendar.is_business_day(each.date)
            observed = history.calendar.add(each.date, -lookback) if shift else each.date
            figures = (str(each.value), str(each.value_full), closed, observed)
            expected.append((methodology, index.method, lookback, each.date, *figures))
    reader = login_url(url)
    served = """SELECT methodology, method, lookback, index_date, value::text, value_full::text, implied,
                       observation_date FROM published.daily_indexes WHERE benchmark = %s"""
    assert sorted(sql(reader, served, benchmark)) == sorted(expected)
    days = (
        "SELECT publication_date, version, rate, origin, published_at FROM published.{} WHERE benchmark = %s"
    )
    served_days, fixings = (sql(reader, days.format(view), benchmark) for view in ("days", "fixings"))
    assert sorted(served_days) == sorted(fixings)
    last = "SELECT publication_date FROM published.latest WHERE benchmark = %s"
    assert sql(reader, last, benchmark) == [(history.days[-1],)]


def finality(desk, publication_date):
    statement = "SELECT status, final_at, revised FROM published.days WHERE publication_date = %s"
    ((status, final_at, revised),) = sql(login_url(desk.url), statement, publication_date)
    return status, f"{final_at.astimezone(ZONE):%m-%d %H:%M}", revised


def pass_time(desk, moment):
    """Any command or task moves a rehearsal's clock."""
    with desk.at(moment).open():
        pass


def test_the_views_follow_every_kind_of_change_by_a_writer_that_owns_nothing(running_desk):
    desk = running_desk
    desk.set(database_url=login_url(desk.url, "myor_writer"))
    assert_served_as_computed(desk.url)
    desk.bnm.withhold("2026-10-14")
    steps = [
        desk.publish,
        lambda: desk.enter("2.80"),
        lambda: desk.restate("2026-09-15", "2.9125"),
        lambda: desk.restate("2026-09-01", "2.60"),
        lambda: desk.declare("2026-10-19"),
        lambda: desk.declare("2026-10-19", closed=False),
        lambda: desk.at("2026-10-15 10:20").publish(),
        lambda: desk.declare("2026-10-15"),
        lambda: desk.declare("2026-10-07"),
    ]
    for step in steps:
        before = desk.version_count()
        step()
        assert desk.version_count() > before
        assert_served_as_computed(desk.url)
    withdrawn = (
        "SELECT DISTINCT publication_date FROM published.publications WHERE kind = 'withdrawal' ORDER BY 1"
    )
    assert {day("2026-10-07"), day("2026-10-15")} <= {each for (each,) in desk.sql(withdrawn)}


def test_the_views_change_in_the_transaction_of_the_figures(running_desk):
    desk = running_desk
    latest = "SELECT publication_date::text FROM published.latest"
    withdrawal = [Draft(day("2026-10-13"), "withdrawal", "a test", ledger.Content({}))]
    with desk.open() as store:
        inputs = ledger.head(store, "MYOR")["inputs"]
        with store.locked("MYOR"):
            ledger.append(store, "MYOR", withdrawal, inputs, OPERATOR)
            assert desk.sql(latest) == [("2026-10-13",)]
    assert desk.sql(latest) == [("2026-10-12",)]
    writers = """SELECT count(DISTINCT xmin::text) FROM (
                     SELECT xmin FROM serving.benchmarks UNION ALL SELECT xmin FROM ledger.versions WHERE version = 2
                 ) AS written"""
    assert desk.sql(writers) == [(1,)]


def test_a_new_day_rewrites_no_earlier_row(running_desk):
    places = "SELECT ctid::text, xmin::text FROM serving.daily_indexes"
    before = set(running_desk.sql(places))
    running_desk.publish()
    assert before < set(running_desk.sql(places))


def test_a_day_is_provisional_until_the_final_time_of_the_rehearsals_clock(running_desk):
    desk = running_desk
    desk.publish()
    assert finality(desk, "2026-10-13") == ("final", "10-13 16:15", False)
    assert finality(desk, "2026-10-14") == ("provisional", "10-14 16:15", False)
    desk.at("2026-10-14 14:00").enter("2.80")
    pass_time(desk, "2026-10-14 16:14:59")
    assert finality(desk, "2026-10-14") == ("provisional", "10-14 16:15", True)
    pass_time(desk, "2026-10-14 16:15")
    assert finality(desk, "2026-10-14") == ("final", "10-14 16:15", True)


def test_a_days_final_time_is_that_of_its_first_publication(running_desk, monkeypatch):
    desk = running_desk
    desk.set(final_time="17:00")
    desk.publish()
    monkeypatch.delenv("MYOR_FINAL_TIME")
    pass_time(desk, "2026-10-14 16:30")
    assert finality(desk, "2026-10-14") == ("provisional", "10-14 17:00", False)
    assert finality(desk, "2026-10-13") == ("final", "10-13 16:15", False)
    desk.set(final_time="16:20")
    pass_time(desk, "2026-10-14 16:30")
    assert finality(desk, "2026-10-14") == ("provisional", "10-14 17:00", False)


def test_a_live_store_goes_by_the_real_clock_whatever_a_session_says(postgres):
    with postgres.new_database() as url:
        with connect(Settings(database_url=url)):
            pass
        statement = "SET myor.now = '2001-01-01'; SELECT clock, rehearsal FROM published.publisher"
        ((clock, rehearsal),) = sql(login_url(url), statement)
    assert abs(clock - datetime.now(ZONE)) < timedelta(minutes=1)
    assert rehearsal is False


def test_latest_has_the_index_and_each_tenor_and_benchmarks_says_what_is_overdue(desk):
    desk.bnm.start_history("2025-09-01")
    desk.at("2026-10-09 10:00").publish()
    reader = login_url(desk.url)
    (latest,) = sql(
        reader,
        "SELECT index, index_full, rate_1w, rate_1m, rate_2m, rate_3m, rate_6m, rate_12m FROM published.latest",
    )
    where = "WHERE methodology = 'bpam' AND publication_date = '2026-10-09'"
    (index,) = sql(reader, f"SELECT value, value_full FROM published.indexes {where} AND method = 'plain'")
    terms = sql(reader, f"SELECT rate FROM published.term_rates {where} ORDER BY days")
    assert latest == (*index, *(rate for (rate,) in terms))

    def lateness(moment):
        pass_time(desk, moment)
        ((due, overdue),) = sql(reader, "SELECT next_due_at, overdue FROM published.benchmarks")
        assert overdue == bool(desk.status().overdue_since)
        return f"{due.astimezone(ZONE):%m-%d %H:%M}", overdue

    assert lateness("2026-10-12 10:09") == ("10-12 10:10", False)
    assert lateness("2026-10-12 10:10") == ("10-12 10:10", True)
    desk.declare("2026-10-12")
    assert lateness("2026-10-12 10:10") == ("10-13 10:10", False)


def test_the_calendar_is_the_publishers_with_its_declarations(running_desk):
    desk = running_desk
    desk.declare("2027-03-03")
    desk.at("2026-10-14 11:00").declare("2026-12-25", closed=False)
    calendar = KUALA_LUMPUR.declare({day("2027-03-03"): "gazetted", day("2026-12-25"): None})
    columns = "SELECT date, is_business_day, name, certainty FROM published.{} ORDER BY 1"
    for source, expected in [
        ("calendar", calendar),
        ("calendar_as_of('2026-10-14 11:00+08')", calendar),
        ("calendar_as_of('2026-10-14 09:59+08')", KUALA_LUMPUR),
    ]:
        rows = sql(login_url(desk.url), columns.format(source))
        assert rows[-1][0] >= day("2037-12-31")
        assert rows == [
            (each, expected.is_business_day(each), expected.why_closed(each), expected.certainty(each))
            for each in days_between(day("2015-01-01"), rows[-1][0])
        ]


def test_a_later_release_moves_the_forecast_but_no_day_already_published_on(running_desk, monkeypatch):
    moved = {day("2026-09-16"): None, day("2026-10-06"): "New", day("2027-03-03"): "New"}
    monkeypatch.setattr(serving, "KUALA_LUMPUR", replace(KUALA_LUMPUR, overrides=moved))
    with open_connection(running_desk.url) as connection:
        serving.record_calendar(connection)
    statement = "SELECT name FROM published.calendar WHERE date = ANY(%s) ORDER BY date"
    assert running_desk.sql(statement, list(moved)) == [("Closed when published",), (None,), ("New",)]


def test_the_migration_fills_the_views_of_a_released_store(postgres):
    with postgres.new_database("template0") as url:
        restore(Settings(database_url=url), DATA / "format-1/store.dump")
        assert sql(url, "SELECT count(*) > 3650 FROM published.calendar") == [(True,)]
        names = sql(url, "SELECT DISTINCT benchmark FROM published.fixings")
        assert names
        for (name,) in names:
            assert_served_as_computed(url, name)


def test_a_restored_store_serves_the_same_and_goes_on(running_desk, postgres, tmp_path):
    desk = running_desk
    desk.set(final_time="17:00", database_url=login_url(desk.url, "myor_writer"))
    desk.publish()
    with desk.open() as store:
        back_up(store, tmp_path / "backup")
    with postgres.new_database() as url:
        restore(Settings(database_url=url), tmp_path / "backup")
        for view in ("days", "latest", "daily_indexes", "calendar", "benchmarks"):
            statement = f"SELECT each::text FROM published.{view} each ORDER BY 1"
            assert sql(login_url(url), statement) == desk.sql(statement)
        desk.set(database_url=login_url(url, "myor_writer"))
        desk.at("2026-10-15 10:00").publish()
        assert_served_as_computed(url)


def test_only_the_owner_can_edit_a_served_figure_and_then_it_is_found_and_mended(running_desk):
    desk, edit = (
        running_desk,
        "UPDATE serving.daily_indexes SET value_full = 1 WHERE index_date = '2026-10-03'",
    )
    for role in ("myor_reader", "myor_writer"):
        with pytest.raises(StoreError, match="permission denied"):
            sql(login_url(desk.url, role), edit)
    desk.sql(edit)
    with desk.open() as store:
        (fault,) = serving.serving_faults(store.connection, "MYOR")
    assert "published.daily_indexes differs" in fault
    sql(login_url(desk.url, "myor_writer"), fault.partition("with: ")[2])
    assert_served_as_computed(desk.url)
