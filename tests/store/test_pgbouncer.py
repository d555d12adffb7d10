from concurrent.futures import ThreadPoolExecutor

import pytest

from myor.errors import StoreError
from myor.settings import load_settings
from myor.store.backup import back_up, restore
from myor.store.database import connect
from tests.support.bank_postgres import pgbouncer
from tests.support.postgres import sql

LEFT_BEHIND = """SELECT name FROM pg_settings WHERE source = 'session' AND setting <> reset_val
                     AND name NOT IN ('application_name', 'client_encoding', 'DateStyle', 'transaction_isolation')
                 UNION ALL SELECT name FROM pg_prepared_statements
                 UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()"""


def test_an_empty_database_is_set_up_and_published_to_from_many_sides_and_nothing_stays_on_the_pool(
    desk, postgres
):
    desk.bnm.start_history("2026-10-01")
    with postgres.new_database("template0") as direct:
        for default in (
            "TimeZone = 'America/Lima'",
            "DateStyle = 'German'",
            "default_transaction_isolation = 'serializable'",
        ):
            sql(direct, f"ALTER DATABASE {direct.rpartition('/')[2]} SET {default}")
        with pgbouncer(direct) as pooled:
            desk.at("2026-10-14 10:00").set(database_url=pooled)
            with ThreadPoolExecutor(3) as threads:
                assert sum(map(bool, threads.map(desk.publish, ["MYOR"] * 3))) == 1
            with connect(load_settings(), read_only=True) as store:
                assert (
                    str(store.value("SELECT max(published_at) FROM ledger.changes"))
                    == "2026-10-14 10:00:00+08:00"
                )
            desk.enter("2.80")
            desk.declare("2026-10-16")
            desk.export()
            assert desk.faults() == []
            assert [sql(pooled, LEFT_BEHIND) for _ in range(2)] == [[], []]
        desk.set(database_url=direct)
        assert desk.faults() == []


def test_a_read_only_store_writes_nothing(running_desk):
    with pytest.raises(StoreError, match="read-only"), connect(load_settings(), read_only=True) as store:
        store.execute("INSERT INTO ledger.locks VALUES ('mine')")


def test_a_backup_needs_the_direct_address_and_a_restore_does_not(running_desk, postgres, tmp_path):
    def take_backup():
        with running_desk.open() as store:
            back_up(store, tmp_path / "backup")

    with pgbouncer(running_desk.url) as pooled:
        running_desk.set(database_url=pooled)
        with pytest.raises(StoreError, match="Set MYOR_DIRECT_DATABASE_URL"):
            take_backup()
        running_desk.set(direct_database_url=postgres.server.url())
        with pytest.raises(StoreError, match="another database"):
            take_backup()
        running_desk.set(direct_database_url=running_desk.url)
        take_backup()
    with postgres.new_database() as empty, pgbouncer(empty, pool_size=1) as pooled:
        running_desk.set(database_url=pooled)
        restore(load_settings(), tmp_path / "backup")
        assert sql(pooled, LEFT_BEHIND) == []
        assert running_desk.publish() == [("2026-10-14", 1, "original")]
