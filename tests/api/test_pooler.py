"""The API and `read_published` behind a real PgBouncer, whose one server connection every client shares."""

import asyncio

import pytest

from myor.api.client import read_published
from tests.support.api import api_in_thread, wait_in_crowd
from tests.support.bank_postgres import pgbouncer
from tests.support.logins import login_url
from tests.support.postgres import sql

SESSION = """SELECT pg_backend_pid(), ARRAY(SELECT pg_listening_channels()), current_setting('TimeZone'),
                    current_setting('statement_timeout'), current_setting('transaction_read_only'),
                    (SELECT count(*) FROM pg_prepared_statements)"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:REHEARSAL")
def test_waiting_clients_are_woken_and_nothing_is_left_on_the_shared_session(running_desk):
    with pgbouncer(login_url(running_desk.url), pool_size=1) as url:
        before = sql(url, SESSION)
        with api_in_thread(url) as api:
            path = f"/v1/MYOR/changes?after={api.data('/v1/MYOR/latest')['change_id']}&wait=60"
            replies, seconds = asyncio.run(wait_in_crowd(api, path, 5, running_desk.publish))
            assert seconds < 30
            assert [len(body["data"]) for _, body in replies] == [1] * 5
            assert (
                str(read_published(url, "MYOR").days[-1]) == api.data("/v1/MYOR/latest")["publication_date"]
            )
            assert sql(url, SESSION) == before
