import pytest

from myor.store.backup import back_up
from tests.support.cli import myor
from tests.support.postgres import sql

EVERYTHING = (
    "SELECT v::text FROM ledger.all_versions v UNION ALL SELECT i::text FROM ledger.all_indexes i ORDER BY 1"
)


@pytest.fixture
def backup(running_desk, tmp_path):
    running_desk.publish()
    running_desk.enter("2.80")
    running_desk.declare("2026-10-16")
    as_the_pipeline = f"{running_desk.url}?options=-c%20role%3Dmyor_writer"
    assert myor("db", "backup", tmp_path / "my backup.dump", MYOR_DATABASE_URL=as_the_pipeline).status == 0
    return tmp_path / "my backup.dump"


def test_a_restore_into_a_new_server_verifies_and_goes_on(running_desk, backup, own_server):
    before = running_desk.sql(EVERYTHING)
    running_desk.set(database_url="")
    url = myor("db", "url").stdout.strip()
    assert myor("db", "restore", backup).status == myor("verify").status == 0
    assert sql(url, EVERYTHING) == before
    assert sql(
        myor("db", "url", "--reader").stdout.strip(), "SELECT max(version) FROM published.fixings"
    ) == [(3,)]
    assert running_desk.at("2026-10-15 10:00").publish() == [("2026-10-15", 1, "original")]


def test_a_servers_own_column_marks_do_not_stop_a_restore(running_desk, tmp_path, own_server):
    # PostgreSQL 15.20 marks every column so. Set by hand, it shows on any server.
    running_desk.sql(
        "UPDATE pg_attribute SET attoptions = '{pg_attver=33574800}' "
        "WHERE attrelid = 'ledger.changes'::regclass AND attnum > 0"
    )
    before = running_desk.sql(EVERYTHING)
    assert myor("db", "backup", tmp_path / "marked.dump").status == 0
    assert b"SET (pg_attver=33574800)" in (tmp_path / "marked.dump").read_bytes()
    running_desk.set(database_url="")
    assert myor("db", "restore", tmp_path / "marked.dump").status == myor("verify").status == 0
    assert sql(myor("db", "url").stdout.strip(), EVERYTHING) == before


def test_a_restore_that_fails_half_way_leaves_nothing(backup, postgres):
    with postgres.new_database("template0") as url:
        sql(url, "CREATE TABLE yoyo_lock (in_the_way integer)")
        assert '"yoyo_lock" already exists' in myor("db", "restore", backup, MYOR_DATABASE_URL=url).stderr
        assert sql(url, "SELECT to_regnamespace('ledger')") == [(None,)]


def test_neither_a_backup_nor_a_restore_overwrites_anything(running_desk, backup):
    before = running_desk.sql(EVERYTHING)
    assert "never overwritten" in myor("db", "backup", backup).stderr
    assert "never overwrites them" in myor("db", "restore", backup).stderr
    assert running_desk.sql(EVERYTHING) == before


def test_a_cut_off_backup_restores_nothing(backup, postgres):
    backup.write_bytes(backup.read_bytes()[:-2000])
    with postgres.new_database("template0") as url:
        assert myor("db", "restore", backup, MYOR_DATABASE_URL=url).status == 1
        assert sql(url, "SELECT to_regclass('ledger.versions')") == [(None,)]


def test_a_backup_from_a_later_release_is_refused(running_desk, tmp_path, postgres):
    with running_desk.open() as store:
        store.execute("INSERT INTO _yoyo_migration VALUES ('hash', '9999_from_the_future', now())")
        back_up(store, tmp_path / "later.dump")
    with postgres.new_database("template0") as url:
        assert (
            "backup is newer" in myor("db", "restore", tmp_path / "later.dump", MYOR_DATABASE_URL=url).stderr
        )
