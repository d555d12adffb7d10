"""A real standby, made from a copy of the primary. It never receives what is written after the copy."""

import subprocess
import threading

import pytest

from myor.alerts.sending import alerts_are_owed, send_pending
from myor.services.loopback import wait_until
from myor.settings import load_settings
from myor.store import write_notes
from myor.store.embedded import EmbeddedServer
from myor.store.published import pool
from tests.support.desk import Desk
from tests.support.postgres import sql


class Cluster:
    def __init__(self, desk, primary, standby):
        self.desk, self.primary, self.standby = desk, primary, standby

    def copy_to_standby(self):
        self.primary.stop()
        self.standby.home.mkdir()
        subprocess.run(["cp", "--archive", self.primary.folder, self.standby.home], check=True)
        (self.standby.data / "standby.signal").touch()
        self.primary.start()
        return self.standby.start()

    def fail_over(self):
        self.desk.url = self.standby.url()
        self.desk.sql("SELECT pg_promote(true, 300)")
        self.desk.set(database_url=f"{self.desk.url}?options=-c%20role%3Dmyor_writer")

    def restored_alerts(self):
        with self.desk.open() as store:
            send_pending(store)
            assert not alerts_are_owed(store)
        return [
            text for (text,) in self.desk.sql("SELECT message FROM ledger.events WHERE kind = 'restored'")
        ]


@pytest.fixture
def cluster(own_server, bnm, home, tmp_path, monkeypatch):
    bnm.start_history("2026-10-01")
    desk, standby = Desk(own_server.start(), bnm, home, monkeypatch), EmbeddedServer(tmp_path / "standby")
    desk.at("2026-10-13 10:00").publish()
    yield Cluster(desk.at("2026-10-14 10:00"), own_server, standby)
    standby.stop()


@pytest.mark.parametrize("first", ["alerts", pytest.param("publication", marks=pytest.mark.slow)])
def test_lost_commits_are_told_though_no_file_was_written_and_no_change_id_is_used_twice(cluster, first):
    desk = cluster.desk
    cluster.copy_to_standby()
    desk.publish()
    desk.declare("2026-12-01")
    ((lost_id,),) = desk.sql("SELECT max(change_id) FROM ledger.changes")
    cluster.fail_over()
    if first == "alerts":
        with desk.open() as store:
            assert alerts_are_owed(store)
        assert len(cluster.restored_alerts()) == 1
    assert desk.publish() == [("2026-10-14", 1, "original")]
    (message,) = cluster.restored_alerts()
    assert "It has lost MYOR 2026-10-14 version 1, the calendar entry for 2026-12-01." in message
    assert desk.sql("SELECT max(change_id) FROM ledger.changes")[0][0] > lost_id
    assert len(desk.sql("TABLE published.restores")) == 1


def test_a_listener_is_quiet_on_a_standby_and_a_failover_that_loses_nothing_raises_no_alert(
    cluster, monkeypatch
):
    monkeypatch.setattr(pool, "_STANDBY_CHECK_SECONDS", 0.05)
    url, heard, stop = cluster.copy_to_standby(), [], threading.Event()
    readers = pool.ReaderPool(url, load_settings())
    listener = threading.Thread(target=readers.listen, args=[lambda: heard.append(True), stop])
    listener.start()
    try:
        asking = "SELECT pid FROM pg_stat_activity WHERE query = 'SELECT pg_is_in_recovery()'"
        wait_until(lambda: sql(url, asking), "the listener")
        cluster.fail_over()
        wait_until(lambda: heard, "LISTEN after the promotion")
    finally:
        stop.set()
        listener.join()
    assert "ERROR" not in (cluster.standby.data / "server.log").read_text()
    assert cluster.desk.publish() == [("2026-10-14", 1, "original")]
    assert cluster.restored_alerts() == []


def test_a_write_that_is_rolled_back_is_not_taken_for_a_failover(running_desk):
    with running_desk.open() as store:
        with pytest.raises(ZeroDivisionError), store.locked("MYOR"):  # noqa: PT012
            write_notes.note_write(store, "MYOR", "a version")
            raise ZeroDivisionError
        assert (len(write_notes.missing_writes(store)), alerts_are_owed(store)) == (1, False)
