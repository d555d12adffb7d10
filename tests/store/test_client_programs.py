import subprocess

import pytest

from myor.errors import StoreError
from myor.settings import load_settings
from myor.store import client_programs
from myor.store.backup import back_up, restore
from myor.store.binaries import client_bin
from tests.support.bank_postgres import tls_only_postgres
from tests.support.postgres import sql

FIGURES = "SELECT i::text FROM ledger.all_indexes i ORDER BY 1"


@pytest.fixture(scope="module")
def bank(processes):
    with tls_only_postgres() as url:
        yield url


def new_database(bank, desk, name):
    sql(bank("postgres"), f"CREATE DATABASE {name}")
    desk.set(database_url=bank(name))


def take_backup(desk, file):
    with desk.open() as store:
        back_up(store, file)


def figures(desk):
    with desk.open() as store:
        return store.rows(FIGURES)


def test_the_store_moves_to_a_server_that_insists_on_tls_and_is_backed_up_there(running_desk, bank, tmp_path):
    with pytest.raises(StoreError, match="no encryption"):
        sql(bank("postgres").partition("sslmode")[0] + "sslmode=disable", "SELECT")
    before = figures(running_desk)
    for name in ("moved", "restored"):
        take_backup(running_desk, tmp_path / name)
        new_database(bank, running_desk, name)
        restore(load_settings(), tmp_path / name)
        assert figures(running_desk) == before != []
    running_desk.export()
    assert running_desk.faults() == []


def test_without_the_systems_programs_the_message_says_what_to_install(desk, bank, tmp_path, monkeypatch):
    new_database(bank, desk, "bare")
    monkeypatch.setattr(client_programs, "SYSTEM_FOLDERS", ())
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(StoreError, match=r"needs TLS.*Install postgresql-client-15.*MYOR_POSTGRES_BIN"):
        take_backup(desk, tmp_path / "backup")
    desk.set(postgres_bin=tmp_path)
    with pytest.raises(StoreError, match=r"MYOR_POSTGRES_BIN \(.*\) has no psql"):
        restore(load_settings(), tmp_path / "backup")
    assert list(tmp_path.glob("*backup*")) == []


def test_a_backup_by_a_newer_pg_dump_restores_to_an_older_server(running_desk, postgres, tmp_path):
    before, pg_dump = figures(running_desk), client_bin(18_0000) / "pg_dump"
    subprocess.run(
        [pg_dump, "--format=custom", f"--file={tmp_path / 'backup'}", running_desk.url], check=True
    )
    with postgres.new_database("template0") as url:
        running_desk.set(database_url=url)
        restore(load_settings(), tmp_path / "backup")
        assert figures(running_desk) == before
