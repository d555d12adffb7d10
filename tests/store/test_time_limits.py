"""A real server behind a network that falls silent, and real processes that freeze. The limits are made short."""

import multiprocessing
import os
import signal
from contextlib import closing
from urllib.parse import urlsplit

import psutil
import pytest

from myor.errors import StoreError
from myor.services.loopback import wait_until
from myor.settings import load_settings
from myor.store import database, time_limits
from myor.store.database import connect, open_connection
from tests.faults.surroundings import Relay
from tests.support.postgres import sql


@pytest.fixture(autouse=True)
def short_limits(monkeypatch):
    monkeypatch.setattr(time_limits, "CHECK_SECONDS", 0.2)


@pytest.fixture
def url(desk):
    return load_settings().database_url


@pytest.fixture
def relay(url):
    port = urlsplit(url).port
    with closing(Relay(port)) as relay:
        relay.url = url.replace(f":{port}/", f":{relay.port}/")
        yield relay


@pytest.mark.parametrize("afterwards", ["silent", "works", "works without our session"])
def test_a_connection_that_falls_silent_is_given_up(relay, url, afterwards, monkeypatch):
    if afterwards == "silent":
        monkeypatch.setattr(time_limits, "ANSWER_SECONDS", 0.5)

    def query_into_silence():
        with open_connection(relay.url) as connection:
            relay.set("silent")
            relay.set(afterwards.split()[0])
            if "without" in afterwards:
                sql(url, "SELECT pg_terminate_backend(%s)", connection.info.backend_pid)
            connection.cursor().execute("SELECT 1")

    with pytest.raises(StoreError, match="it stopped answering"):
        query_into_silence()


def test_a_slow_statement_on_a_server_that_works_is_left_to_finish(url):
    assert sql(url, "SELECT 7 FROM pg_sleep(1.5)") == [(7,)]


def test_keepalives_are_on_unless_the_url_has_its_own(url):
    with open_connection(url + "?keepalives_idle=77") as connection:
        found = connection.get_dsn_parameters()
    assert (found["keepalives_idle"], found["tcp_user_timeout"]) == ("77", "15000")


class FreezesWhenRead:
    def read(self, size):
        os.kill(os.getpid(), signal.SIGSTOP)

    readline = read


@pytest.mark.parametrize("where", ["between statements", "in a COPY"])
def test_a_frozen_holder_loses_its_lock_and_its_writes(url, where, monkeypatch):
    def hold():
        with connect(load_settings()) as store, store.locked("MYOR"):
            store.execute("INSERT INTO ledger.locks VALUES ('half written')")
            if where == "in a COPY":
                store.connection.cursor().copy_expert("COPY ledger.locks FROM STDIN", FreezesWhenRead())
            os.kill(os.getpid(), signal.SIGSTOP)

    monkeypatch.setattr(time_limits, "LEASE_SECONDS", 2)
    (holder := multiprocessing.get_context("fork").Process(target=hold)).start()
    try:
        wait_until(lambda: psutil.Process(holder.pid).status() == psutil.STATUS_STOPPED, "the freeze")
        with connect(load_settings()) as store, store.locked("MYOR"):
            assert store.tuples("SELECT name FROM ledger.locks") == [("MYOR",)]
    finally:
        holder.kill()
        holder.join()


def test_a_living_holder_keeps_its_lock_beyond_the_lease_and_a_waiter_gives_up(url, monkeypatch):
    monkeypatch.setattr(time_limits, "LEASE_SECONDS", 3)
    monkeypatch.setattr(database, "_LOCK_WAIT_SECONDS", 4)
    with connect(load_settings()) as holder, connect(load_settings()) as waiter, holder.locked("MYOR"):
        with pytest.raises(StoreError, match="Another run has been working on MYOR"), waiter.locked("MYOR"):
            pass
        assert holder.value("SELECT 1") == 1


def test_a_holder_that_is_stuck_for_good_stops_renewing(url, monkeypatch):
    def hold_and_hang():
        with connect(load_settings()) as holder, connect(load_settings()) as waiter, holder.locked("MYOR"):
            with waiter.locked("MYOR"):
                taken.append(True)
            holder.execute("SELECT")

    taken = []
    monkeypatch.setattr(time_limits, "LEASE_SECONDS", 2)
    monkeypatch.setattr(time_limits, "LONGEST_PAUSE_SECONDS", 0.5)
    with pytest.raises(StoreError, match="Postgres failed"):
        hold_and_hang()
    assert taken


def test_the_lease_is_not_renewed_in_the_middle_of_a_copy(desk, monkeypatch):
    monkeypatch.setattr(time_limits, "LEASE_SECONDS", 5)
    desk.sql("CREATE TABLE ledger.slow (line text CHECK (pg_sleep(0.005) IS NOT NULL))")
    with desk.open() as store, store.locked("MYOR"):
        # More than the socket holds, so that it is still being sent when a renewal is due.
        store.copy("slow", ["line"], ["x" * 100_000 + "\n"] * 400)
    assert desk.sql("SELECT count(*) FROM ledger.slow") == [(400,)]
