import json
import select
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from myor import InterestCalculator, Loan
from myor.errors import StoreError
from myor.settings import Settings
from myor.store.database import connect, open_connection
from tests.support.data import bnm_history, day
from tests.support.postgres import sql

PROMISED_COLUMNS = {
    "fixings": "benchmark reference_date publication_date rate volume origin version published_at",
    "indexes": "benchmark methodology method lookback index_date base_date value value_full version published_at",
    "term_rates": "benchmark methodology publication_date tenor start_date days rate version published_at",
    "publications": "benchmark publication_date version kind reason actor published_at",
    "days": "benchmark publication_date version status final_at reference_date rate origin revised",
    "latest": "benchmark publication_date version status final_at reference_date rate origin revised index rate_3m",
    "daily_indexes": "benchmark methodology method lookback index_date value value_full implied",
}


def test_views_have_the_promised_columns_each_with_a_comment_and_none_a_float(desk):
    columns = desk.sql(
        """SELECT table_name, column_name, data_type,
                  col_description(('published.' || table_name)::regclass, ordinal_position)
           FROM information_schema.columns WHERE table_schema = 'published'"""
    )
    promised = {(view, name) for view, names in PROMISED_COLUMNS.items() for name in names.split()}
    assert promised <= {row[:2] for row in columns}
    assert [row for row in columns if not row[3] or row[2] in ("real", "double precision")] == []


@pytest.mark.parametrize(
    "statement",
    ["UPDATE ledger.{0} SET {1} = DEFAULT", "DELETE FROM ledger.{0}", "TRUNCATE ledger.{0} CASCADE"],
)
def test_history_cannot_be_rewritten_even_by_the_superuser(running_desk, statement):
    tables = running_desk.sql(
        """SELECT c.table_name, column_name FROM information_schema.columns c JOIN information_schema.tables t
           USING (table_schema, table_name)
           WHERE table_schema = 'ledger' AND table_type = 'BASE TABLE'
             AND ordinal_position = 1 AND table_name NOT IN ('locks', 'timers', 'alert_attempts', 'passed_checks')"""
    )
    assert {"fixings", "indexes", "term_rates", "versions", "changes"} <= {name for name, _ in tables}
    for table in tables:
        with pytest.raises(StoreError, match="append-only"):
            running_desk.sql("SET session_replication_role = replica; " + statement.format(*table))


def test_the_reader_reads_published_and_does_nothing_else(postgres):
    with postgres.new_database("template0") as url:
        with connect(Settings(database_url=url)):
            pass
        for view in PROMISED_COLUMNS:
            assert sql(url, f"SET ROLE myor_reader; SELECT count(*) FROM published.{view}") == [(0,)]
        assert sql(url, "SET ROLE myor_reader; SELECT * FROM published.indexes_as_of(now())") == []
        for statement in (
            "SELECT * FROM ledger.fixings",
            "SELECT * FROM ledger.documents",
            "SELECT * FROM serving.days",
            "SELECT ledger.serve('MYOR', '2026-01-01')",
            "SELECT * FROM _yoyo_migration",
            "INSERT INTO ledger.locks VALUES ('x')",
            "DELETE FROM published.publications",
            "DROP VIEW published.fixings",
            "CREATE TABLE published.mine (x int)",
            "CREATE TABLE public.mine (x int)",
            "CREATE TEMPORARY TABLE mine (x int)",
            "CREATE SCHEMA mine",
        ):
            with pytest.raises(StoreError, match=r"permission denied|must be owner|cannot delete from view"):
                sql(url, f"SET ROLE myor_reader; {statement}")


def test_as_of_and_changes_since(running_desk):
    desk = running_desk
    desk.publish()
    desk.bnm.set_rate("2026-10-13", "2.80")
    desk.at("2026-10-14 14:00").check()

    def rate_as_of(moment):
        statement = "SELECT rate::text FROM published.fixings_as_of(%s) WHERE reference_date = '2026-10-13'"
        return desk.sql("SET ROLE myor_reader; " + statement, f"2026-10-14 {moment}+08")

    assert [rate_as_of(moment) for moment in ("09:59", "13:59", "14:00")] == [[], [("2.75",)], [("2.80",)]]
    for view in ("indexes", "term_rates"):
        versions = f"SELECT max(version) FROM published.{view}_as_of('2026-10-14 %s+08')"
        assert desk.sql(versions % "13:59") + desk.sql(versions % "14:00") == [(1,), (2,)]
    changes = desk.sql("SELECT publication_date, version FROM published.changes_since('2026-10-14 10:00+08')")
    assert changes == [(day("2026-10-14"), 2)]


def test_a_commit_notifies_listeners_and_a_repeat_does_not(running_desk):
    with open_connection(running_desk.url) as listener:
        listener.cursor().execute("LISTEN myor_published")
        running_desk.publish()
        running_desk.publish()
        select.select([listener], [], [], 10)
        listener.poll()
        (notice,) = [json.loads(each.payload) for each in listener.notifies]
    assert notice.items() >= {"benchmark": "MYOR", "publication_date": "2026-10-14", "version": 1}.items()


def test_the_sql_compounded_rate_equals_pythons(history_desk):
    calculator = InterestCalculator(bnm_history())

    @settings(max_examples=60, suppress_health_check=list(HealthCheck))
    @given(st.dates(day("2021-09-24"), day("2025-10-14")), st.integers(1, 366))
    def agrees(start, days):
        end = start + timedelta(days)
        ((in_sql,),) = history_desk.sql(
            "SET ROLE myor_reader; SELECT published.compounded_rate('myor', %s, %s)", start, end
        )
        assert str(in_sql) == str(calculator.price(Loan(start, end, 1)).compounded_rate)

    agrees()
    for dates, cause in [
        (("2026-10-01", "2026-10-16"), "No MYOR index is published for 2026-10-16"),
        (("2021-09-23", "2026-10-01"), "No MYOR index is published for 2021-09-23"),
        (("2026-10-02", "2026-10-01"), "must be before the end"),
    ]:
        with pytest.raises(StoreError, match=cause):
            history_desk.sql("SELECT published.compounded_rate('MYOR', %s, %s)", *dates)


def test_processes_that_find_an_empty_database_together_migrate_it_once(postgres):
    def rehearsal(url):
        with connect(Settings(database_url=url)) as store:
            return store.rehearsal

    with postgres.new_database("template0") as url, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(rehearsal, [url] * 4)) == [False] * 4


def test_a_database_newer_than_the_code_is_refused(desk):
    desk.sql("INSERT INTO _yoyo_migration VALUES ('hash', '9999_from_the_future', now())")
    with pytest.raises(StoreError, match=r"newer than this release.*9999_from_the_future"):
        desk.publish()


def test_a_rehearsal_stays_one_and_a_live_database_refuses_the_rehearsal_clock(desk, postgres):
    with desk.open(), connect(Settings(now=None)) as store:
        assert store.rehearsal
    with postgres.new_database() as url:
        with connect(Settings(database_url=url, now=None)) as store:
            assert not store.rehearsal
        with pytest.raises(StoreError, match="this is a live database"), connect(Settings(database_url=url)):
            pass


@pytest.mark.parametrize("url", ["postgresql://me:hunter2@127.0.0.1:1/myor", "mysql://me:hunter2@127.0.0.1"])
def test_a_bad_address_is_explained_without_its_password(url):
    with (
        pytest.raises(StoreError, match=r"cannot be reached|malformed") as raised,
        connect(Settings(database_url=url)),
    ):
        pass
    assert "hunter2" not in str(raised.value)
