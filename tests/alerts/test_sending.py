from concurrent.futures import ThreadPoolExecutor

import pytest

from myor.alerts.sending import send_pending
from tests.support.alerts import listening_for_alerts
from tests.support.cli import myor


@pytest.fixture
def received(running_desk):
    with listening_for_alerts() as received:
        running_desk.set(**received.settings, ui_url="http://airflow.example.com")
        yield received


def send(desk):
    with desk.open() as store:
        send_pending(store)


def test_an_alert_reaches_each_channel_once_however_many_send_it(running_desk, received, caplog):
    running_desk.bnm.withhold("2026-10-13")
    running_desk.at("2026-10-14 10:10").publish()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(send, [running_desk] * 3))
    (mail,), (post,) = received.mails, received.posts
    assert mail["Subject"] == post["subject"] == "[REHEARSAL] MYOR 2026-10-14: carried forward"
    assert "myor calendar close 2026-10-14" in post["message"]
    assert post["link"] == "http://airflow.example.com/myor/"
    assert mail.get_content().split() == post["text"].split()
    assert caplog.text.count("ALERT [REHEARSAL]") == 1


def test_a_failing_channel_blocks_nothing_and_is_tried_again(running_desk, received):
    received.webhook_status = 500
    running_desk.publish()
    done = myor("republish", "--benchmark", "MYOR", "--rate", "2.80", "--reason", "by phone")
    assert (done.status, len(received.mails), received.posts) == (0, 1, [])
    assert "webhook alert" in done.stderr
    assert "secret-token" not in done.stderr
    received.webhook_status = 200
    send(running_desk)
    assert (len(received.mails), len(received.posted("republished"))) == (1, 1)


def test_status_outside_airflow_fails_and_alerts_only_once_a_publication_is_overdue(running_desk, received):
    running_desk.at("2026-10-13 12:00").publish("MYOR-i")
    running_desk.at("2026-10-14 10:09:59")
    assert myor("status", "--benchmark", "MYOR", "--alert").status == 0
    running_desk.at("2026-10-14 10:10")
    for _ in range(2):
        assert myor("status", "--benchmark", "MYOR", "--alert").status == 1
    assert [post["subject"] for post in received.posts] == ["[REHEARSAL] MYOR 2026-10-14: late"]
