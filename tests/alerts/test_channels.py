import logging
import ssl

import pytest
from apprise.plugins.slack import NotifySlack

from myor.alerts.alert import Alert, try_channel
from myor.alerts.channels import channels, setting_faults
from myor.settings import Settings
from tests.support.alerts import listening_for_alerts
from tests.support.cli import myor
from tests.support.network import forget_network_settings, self_signed_bnm

ALERT = Alert(
    "held", "MYOR", "2026-10-14", "MYOR 2026-10-14: held", "2.75 < 4 & rising", "http://ui/myor/", False
)
SLACK = "https://hooks.slack.com/services/T000/B000/secrettoken"
TEAMS = "https://prod-1.southeastasia.logic.azure.com:443/workflows/abc/triggers/manual/paths/invoke?api-version=2016-06-01&sig=secrettoken"


@pytest.fixture
def received(processes, tmp_path, monkeypatch):
    """Stands in for each service, over TLS."""
    forget_network_settings(monkeypatch)
    with self_signed_bnm(tmp_path) as server:
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(server.certificate, server.certificate.with_suffix(".key"))
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(server.certificate))
    with listening_for_alerts(tls) as received:
        monkeypatch.setattr(NotifySlack, "webhook_url", f"https://localhost:{received.port}/services")
        received.services = {
            "webhook": Settings(alert_webhook_url=f"https://localhost:{received.port}/secrettoken"),
            "slack": Settings(alert_urls=SLACK),
            "teams": Settings(alert_urls=f"workflows://localhost:{received.port}/abc/secrettoken"),
        }
        yield received


def send(settings):
    _, channel = channels(settings).values()
    fault = try_channel(settings, channel, ALERT)
    return fault and str(fault)


def test_the_webhook_gets_the_released_json(received):
    assert send(received.services["webhook"]) is None
    assert received.posts == [
        {"text": "MYOR 2026-10-14: held\n\n2.75 < 4 & rising\n\nhttp://ui/myor/", **vars(ALERT)}
    ]


def test_slack_gets_a_message_with_its_control_characters_escaped(received):
    assert send(received.services["slack"]) is None
    ((attachment,),) = [post["attachments"] for post in received.posts]
    assert attachment["title"] == ALERT.subject
    assert attachment["text"].split() == ["2.75", "&lt;", "4", "&amp;", "rising", "http://ui/myor/"]


def test_teams_gets_an_adaptive_card(received):
    assert send(received.services["teams"]) is None
    (post,) = received.posts
    (attachment,) = post["attachments"]
    assert (post["type"], attachment["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    assert attachment["content"]["type"] == "AdaptiveCard"
    title, body = attachment["content"]["body"]
    assert title["text"] == ALERT.subject
    assert "& rising" in body["text"]
    assert ALERT.link in body["text"]


@pytest.mark.parametrize("service", ["webhook", "slack", "teams"])
def test_a_redirect_or_a_bad_certificate_is_named_without_the_secret(received, service, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    faults = []
    for received.webhook_status in (301, 302, 307):
        faults.append(send(received.services[service]))
        assert "redirect" in faults[-1]
    monkeypatch.delenv("REQUESTS_CA_BUNDLE")
    faults.append(send(received.services[service]))
    assert "is not trusted" in faults[-1]
    assert "secrettoken" not in f"{faults}{caplog.text}"


def test_settings_are_checked_without_sending():
    assert setting_faults(Settings(alert_urls=f"{SLACK}\n{TEAMS}")) == []
    unknown, mail, card = setting_faults(
        Settings(alert_urls=f"{SLACK} nonsense", alert_to="a@b", alert_webhook_url=TEAMS)
    )
    assert unknown.startswith("Address 2 in MYOR_ALERT_URLS")
    assert "needs a mail server" in mail
    assert "move it to MYOR_ALERT_URLS" in card


def test_the_trial_alert_says_which_channel_took_it():
    with listening_for_alerts() as received:
        received.webhook_status = 302
        done = myor(
            "test-alert", **{f"MYOR_{name.upper()}": value for name, value in received.settings.items()}
        )
    assert (done.status, len(received.mails)) == (1, 1)
    assert done.stdout.startswith("email: delivered.\nwebhook: the answer was a redirect (HTTP 302)")


def test_the_trial_alert_names_a_refused_recipient():
    with listening_for_alerts() as received:
        received.refused["gone@example.com"] = "550 No such user"
        to = "Operations <ops@example.com>; gone@example.com"
        done = myor("test-alert", MYOR_ALERT_SMTP_URL=received.settings["alert_smtp_url"], MYOR_ALERT_TO=to)
    assert (done.status, received.addressed) == (1, ["ops@example.com"])
    assert done.stdout.startswith("email ops@example.com: delivered.\n")
    assert "refused the address gone@example.com (550 No such user)" in done.stdout


@pytest.mark.parametrize("service", ["webhook", "slack", "teams"])
def test_only_a_rejection_makes_a_channel_back_off(received, service):
    settings = received.services[service]
    _, channel = channels(settings).values()
    for received.webhook_status, backs_off in [(503, False), (400, True)]:
        assert try_channel(settings, channel, ALERT).back_off == backs_off
