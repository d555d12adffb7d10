import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from myor.alerts import sending
from myor.alerts.heartbeat import heartbeat_is_owed, send_heartbeat
from myor.alerts.sending import alerts_are_owed, raise_alerts, send_pending
from myor.oversight.lateness import record_lateness
from myor.services.loopback import wait_until
from myor.settings import load_settings
from myor.store import events, sent_alerts
from myor.store.database import connect
from myor.store.events import Event
from tests.support.alerts import listening_for_alerts
from tests.support.cli import myor
from tests.support.data import day

NO_STORE = "postgresql://nobody@127.0.0.1:1/myor"


@pytest.fixture
def received(desk):
    with listening_for_alerts() as received:
        desk.set(**received.settings, ui_url="http://airflow.example.com")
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


def alert(name):
    return Event("MYOR", day("2026-10-14"), "failed", name, key=name)


def record(desk, *names):
    with desk.open() as store:
        for name in names:
            events.record(store, alert(name))


def are_owed(desk):
    with connect(load_settings(), read_only=True) as store:
        return alerts_are_owed(store)


def posted(received):
    return [post["message"] for post in received.posts]


def mailed(received):
    return [mail.get_content().split()[4] for mail in received.mails]


def test_a_slow_alert_holds_up_no_other_alert_channel_or_sender_and_is_not_repeated(
    desk, received, monkeypatch
):
    monkeypatch.setattr(sending, "HEAD_START_SECONDS", 0.05)
    acknowledged = threading.Event()
    received.before_answer = lambda message: "first" in str(message) and not acknowledged.wait(300)
    record(desk, "first", "second")
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(send, desk)
        try:
            wait_until(
                lambda: len(received.mails) == 2 and posted(received) == ["second"], "the second alert"
            )
            # The claim is older than its limit, unless the sender renews it.
            desk.sql("UPDATE ledger.alert_attempts SET not_before = now() - interval '1 hour'")
            wait_until(lambda: not are_owed(desk), "the renewal")
            send(desk)
            assert not slow.done()
        finally:
            acknowledged.set()
    send(desk)
    assert sorted(mailed(received)) == sorted(posted(received)) == ["first", "second"]


def test_a_rejected_alert_blocks_none_after_it_and_waits_longer_as_it_ages(desk, received):
    received.before_answer = lambda message: "first" in str(message) and 400
    record(desk, "first", "second", "third")
    desk.tamper("events", "UPDATE ledger.events SET recorded_at = now() - interval '8 hours'")
    send(desk)
    assert (posted(received), mailed(received)) == (["second", "third"], ["first", "second", "third"])
    assert not are_owed(desk)
    assert "HTTP 400" in myor("doctor").stdout
    received.before_answer = lambda message: None
    desk.sql("UPDATE ledger.alert_attempts SET not_before = not_before - interval '121 minutes'")
    desk.tamper("events", "UPDATE ledger.events SET recorded_at = now() - interval '3 days'")
    assert are_owed(desk)
    send(desk)
    assert posted(received) == ["second", "third", "first"]


def test_the_claim_of_a_killed_sender_ends(desk, received):
    record(desk, "first")
    with desk.open() as store:
        assert sent_alerts.claim(store, events.id_of(store, alert("first")), "webhook")
    send(desk)
    assert posted(received) == []
    desk.sql("UPDATE ledger.alert_attempts SET not_before = not_before - interval '45 seconds'")
    send(desk)
    assert posted(received) == mailed(received) == ["first"]


def test_a_recipient_who_was_refused_is_named_and_gets_it_later_alone(desk, received, caplog):
    desk.set(alert_to="ops@example.com, new@example.com")
    received.refused["new@example.com"] = "450 Greylisted"
    record(desk, "first")
    send(desk)
    assert "refused the address new@example.com (450 Greylisted)" in caplog.text
    received.refused.clear()
    send(desk)
    assert received.addressed == ["ops@example.com", "new@example.com"]


def test_with_the_store_away_an_alert_goes_once_and_is_recorded_afterward(desk, received):
    raise_alerts(load_settings(), [alert("before")])
    desk.set(database_url=NO_STORE)
    received.webhook_status = 503
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(raise_alerts, [load_settings()] * 3, [[alert("before"), alert("during")]] * 3))
    assert (mailed(received), posted(received)) == (["before", "during"], ["before"])
    received.webhook_status = 200
    desk.set(database_url=desk.url)
    assert are_owed(desk)
    raise_alerts(load_settings(), [alert("during")])
    assert mailed(received) == posted(received) == ["before", "during"]
    assert (desk.events(), are_owed(desk)) == (["failed", "failed"], False)


def test_a_store_that_goes_while_an_alert_is_on_its_way_does_not_repeat_it(desk, received):
    def cut_the_connection(message):
        desk.sql("SELECT pg_terminate_backend(%s, 60000)", store.connection.info.backend_pid)

    desk.set(alert_smtp_url="", alert_to="")
    record(desk, "first")
    with desk.open() as store:
        received.before_answer = cut_the_connection
        send_pending(store)
    received.before_answer = lambda message: None
    desk.sql("UPDATE ledger.alert_attempts SET not_before = now()")
    send(desk)
    assert (posted(received), are_owed(desk)) == (["first"], False)


def test_with_neither_store_nor_home_an_alert_still_goes_out_once(received, desk, home):
    desk.set(database_url=NO_STORE)
    home.mkdir(exist_ok=True)
    (home / "alerts").touch()
    raise_alerts(load_settings(), [alert("first")])
    assert posted(received) == ["first"]


def test_a_late_day_that_comes_out_is_told_once(running_desk, received):
    with running_desk.at("2026-10-14 10:11").open() as store:
        record_lateness(store)
    send(running_desk)
    assert received.posted("published_late") == []
    running_desk.at("2026-10-14 10:42").publish()
    assert are_owed(running_desk)
    for _ in range(2):
        send(running_desk)
    (post,) = received.posted("published_late")
    assert post["message"].startswith("MYOR of 2026-10-14 is published after all, since 2026-10-14 10:42:00.")


def test_the_heartbeat_is_called_once_a_day_for_each_benchmark_and_again_after_a_failure(
    desk, received, caplog
):
    def beat(name, when="2026-10-14"):
        with desk.open() as store:
            return send_heartbeat(store, name, day(when)), heartbeat_is_owed(store, name, day(when))

    assert beat("MYOR") == (True, False)
    desk.set(heartbeat_url=f"http://127.0.0.1:{received.port}/down/secret")
    assert beat("MYOR") == (False, True)
    assert "HTTP 503. Check MYOR_HEARTBEAT_URL" in caplog.text
    assert "secret" not in caplog.text
    desk.set(heartbeat_url=f"http://127.0.0.1:{received.port}/{{benchmark}}")
    assert {beat("MYOR"), beat("MYOR"), beat("MYOR-i"), beat("MYOR", "2026-10-15")} == {(True, False)}
    assert received.gets == ["/down/secret", "/myor", "/myor-i", "/myor"]
