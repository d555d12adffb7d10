import re

import pytest

from myor.settings import Settings
from myor.store.backup import back_up, restore
from myor.store.binaries import client_bin
from myor.store.client_programs import run
from myor.store.database import open_connection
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


# The embedded server has no extension to spare, so the catalogue is told of one, as pg_dump reads it.
A_DBAS_OBJECTS = """
    INSERT INTO pg_extension VALUES (900001, 'pg_stat_statements', 10, 'public'::regnamespace, true, '1.10');
    CREATE SCHEMA dba;
    CREATE TABLE dba.audit (id serial PRIMARY KEY, change_id bigint REFERENCES ledger.changes);
    CREATE TABLE public."DBA's notes" (id serial PRIMARY KEY, note text DEFAULT 'x');
    CREATE TABLE ledger.changes_copy AS TABLE ledger.changes;
    CREATE VIEW published.audited AS SELECT * FROM dba.audit;
    COMMENT ON VIEW published.audited IS 'Theirs.';
    CREATE FUNCTION dba.watch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
    CREATE TRIGGER watched AFTER INSERT ON ledger.changes FOR EACH ROW EXECUTE FUNCTION dba.watch();
    CREATE PUBLICATION feed FOR TABLE ledger.fixings"""


def client(url, program, *arguments):
    with open_connection(url) as connection:
        return run(client_bin(connection.server_version) / program, [*map(str, arguments)])


def definitions(url):
    lines = client(url, "pg_dump", "--schema-only", "--no-owner", url).splitlines()
    return [line for line in lines if line.startswith("-- Name: ")]


@pytest.mark.parametrize("taken_by", ["this release", "an earlier release"])
def test_a_backup_restores_all_of_myors_objects_and_none_of_a_dbas(
    running_desk, postgres, tmp_path, taken_by
):
    url, file = running_desk.url, tmp_path / "backup.dump"
    ours, rows = definitions(url), running_desk.sql(EVERYTHING)
    running_desk.sql(A_DBAS_OBJECTS)
    if taken_by == "this release":
        assert (
            myor("db", "backup", file, MYOR_DATABASE_URL=f"{url}?options=-c%20role%3Dmyor_writer").status == 0
        )
        assert not re.search("(?i)dba|audit|_copy|pg_stat|feed", client(url, "pg_restore", "--list", file))
    else:
        client(url, "pg_dump", "--format=custom", f"--file={file}", url)
        assert "EXTENSION - pg_stat_statements" in client(url, "pg_restore", "--list", file)
    with postgres.new_database("template0") as new:
        restore(Settings(database_url=new), file)
        assert (definitions(new), sql(new, EVERYTHING)) == (ours, rows)


def test_a_psql_from_before_the_restrict_guard_restores(backup, running_desk, postgres, tmp_path):
    """It stands in for psql 16.2, by failing as that does on the two commands."""
    with open_connection(running_desk.url) as connection:
        real = client_bin(connection.server_version) / "psql"
    assert "\\restrict" in client(running_desk.url, "pg_restore", "--file=-", backup)
    (old := tmp_path / "psql").write_text(
        r"""#!/bin/sh
        for each; do case "$each" in
            --command=\\restrict*) false;; --file=*) ! grep -aqE '^\\(un)?restrict' "${each#--file=}";;
        esac || { echo 'invalid command \\restrict' >&2; exit 3; }; done
        """
        + f'exec "{real}" "$@"\n'
    )
    old.chmod(0o755)
    with postgres.new_database("template0") as new:
        restore(Settings(database_url=new, postgres_bin=tmp_path), backup)
        assert sql(new, EVERYTHING) == running_desk.sql(EVERYTHING)
