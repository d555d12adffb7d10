import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from myor.api import long_poll
from myor.api.reader import StoreReader
from myor.services.loopback import wait_until
from myor.settings import Settings
from myor.store.published.versions import latest
from tests.support.api import api_in_thread, api_of, wait_in_crowd
from tests.support.cli import myor
from tests.support.logins import login_url

LISTENERS = "FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'LISTEN%'"


def test_one_commit_wakes_500_waiting_clients_through_listen_even_after_it_was_cut(running_desk, monkeypatch):
    monkeypatch.setattr(long_poll, "POLL_SECONDS", 3600)
    with api_of(running_desk) as api:
        wait_until(
            lambda: running_desk.sql(f"SELECT pg_terminate_backend(pid, 5000) {LISTENERS}"), "a listener"
        )
        wait_until(lambda: running_desk.sql(f"SELECT pid {LISTENERS}"), "a new listener")
        path = f"/v1/MYOR/changes?after={api.data('/v1/MYOR/latest')['change_id']}&wait=60"
        replies, seconds = asyncio.run(wait_in_crowd(api, path, 500, running_desk.publish))
    assert seconds < 30  # so it was not the wait that ran out
    assert {(status, *(row["publication_date"] for row in body["data"])) for status, body in replies} == {
        (200, "2026-10-14")
    }


def test_where_listen_hears_nothing_a_waiting_client_is_woken_all_the_same(running_desk, monkeypatch):
    monkeypatch.setattr("myor.store.published.pool.NOTIFY_CHANNEL", "silence")
    with api_of(running_desk) as api:
        path = "/v1/MYOR-i/changes?wait=60"
        ((_, body),), seconds = asyncio.run(
            wait_in_crowd(api, path, 1, lambda: running_desk.at("2026-10-14 12:00").publish("MYOR-i"))
        )
    assert seconds < 30
    assert {row["benchmark"] for row in body["data"]} == {"MYOR-i"}


def test_a_wait_outlasts_another_benchmarks_change_and_ends_empty(api, running_desk):
    after = api.get("/v1/MYOR/changes").json()["last_change_id"]
    started = time.monotonic()
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(api.get, "/v1/MYOR/changes", after=after, wait=1.5)
        running_desk.at("2026-10-14 12:00").publish("MYOR-i")
    assert time.monotonic() - started >= 1.5
    assert waiting.result().json().items() >= {"data": [], "last_change_id": after}.items()


def test_a_page_never_splits_a_change(api):
    first = api.get("/v1/MYOR/changes", limit=2).json()
    assert len(first["data"]) > 20
    assert {row["change_id"] for row in first["data"]} == {first["last_change_id"]}
    assert [row["publication_date"] for row in api.data(first["next"])] == ["2026-10-14"]


@pytest.mark.slow
def test_a_client_that_saw_a_lost_change_learns_of_the_restore_and_of_what_follows(
    api, running_desk, postgres, tmp_path
):
    desk = running_desk
    assert myor("db", "backup", tmp_path / "backup").status == 0
    desk.enter("2.80")
    seen = api.get("/v1/MYOR/changes").json()
    assert seen["restored_at"] is None
    with postgres.new_database() as url, api_in_thread(login_url(url)) as restored:
        desk.set(database_url=url)
        assert myor("db", "restore", tmp_path / "backup").status == 0
        desk.enter("2.85")
        told = restored.get("/v1/MYOR/changes", after=seen["last_change_id"]).json()
    assert told["restored_at"]
    assert [row["publication_date"] for row in told["data"]] == ["2026-10-14"]


def test_a_request_never_shares_a_read_that_began_before_it(running_desk):
    reader = StoreReader(login_url(running_desk.url), Settings())
    begun, go_on, reads = threading.Event(), threading.Event(), []

    def work(store):
        reads.append(str(latest(store, "MYOR")["publication_date"]))
        begun.set()
        go_on.wait(30)
        return reads[-1]

    async def ask_around_a_commit():
        early = asyncio.ensure_future(reader.read("key", work))
        await asyncio.to_thread(begun.wait, 30)
        running_desk.publish()
        late = [asyncio.ensure_future(reader.read("key", work)) for _ in range(20)]
        await asyncio.sleep(0)
        go_on.set()
        return await asyncio.gather(early, *late)

    assert asyncio.run(ask_around_a_commit()) == ["2026-10-13", *["2026-10-14"] * 20]
    assert len(reads) == 2
    reader.close()
