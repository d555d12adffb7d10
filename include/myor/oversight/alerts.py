"""The one gate that alerts pass through: to the log always, and to e-mail and a webhook where set."""

import logging
import smtplib
import ssl
from collections.abc import Callable
from dataclasses import asdict, dataclass
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from urllib.parse import unquote, urlsplit

import psycopg2
import requests

from myor.dag_names import link
from myor.settings import Settings
from myor.store import deliveries
from myor.store.database import Store
from myor.store.events import Event

log = logging.getLogger("myor.alerts")

TIMEOUT_SECONDS = 5


@dataclass(frozen=True)
class Alert:
    kind: str
    benchmark: str
    publication_date: str
    subject: str
    message: str
    link: str | None
    rehearsal: bool

    @classmethod
    def of(cls, settings: Settings, event: Event, run_id: str | None, rehearsal: bool) -> "Alert":
        subject = f"{event.benchmark} {event.publication_date}: {event.kind.replace('_', ' ')}"
        return cls(
            event.kind,
            event.benchmark,
            str(event.publication_date),
            f"[REHEARSAL] {subject}" if rehearsal else subject,
            event.message,
            link(settings, run_id),
            rehearsal,
        )

    @property
    def text(self) -> str:
        return "\n\n".join(filter(None, [self.subject, self.message, self.link]))


Channel = Callable[[Settings, Alert], None]


def send_pending(store: Store) -> None:
    """Sends each recorded alert once to each channel. One that fails is tried again for a day. Never raises."""
    try:
        for name, channel in _channels(store.settings).items():
            while _send_next(store, name, channel):
                pass
    except psycopg2.Error as error:
        log.error("Alerts could not be read: %s", error)


def send_unrecorded(settings: Settings, event: Event, run_id: str | None) -> None:
    """For when the store itself is down."""
    for name, channel in _channels(settings).items():
        _attempt(settings, name, channel, Alert.of(settings, event, run_id, rehearsal=bool(settings.now)))


def _send_next(store: Store, name: str, channel: Channel) -> bool:
    with store.locked(f"alerts {name}"):
        row = deliveries.next_unsent(store, name)
        if row is None:
            return False
        event = Event(row["benchmark"], row["publication_date"], row["kind"], row["message"])
        sent = _attempt(
            store.settings, name, channel, Alert.of(store.settings, event, row["run_id"], store.rehearsal)
        )
        if sent:
            deliveries.record(store, row["event_id"], name)
        return sent


def _attempt(settings: Settings, name: str, channel: Channel, alert: Alert) -> bool:
    try:
        channel(settings, alert)
    except Exception as error:  # whatever a channel does, the publication goes on
        # Only the kind of error, because its text would hold the webhook's secret address.
        log.error(
            "The %s alert %r failed with %s. Check the MYOR_ALERT_ settings.",
            name,
            alert.subject,
            type(error).__name__,
        )
        return False
    return True


def _channels(settings: Settings) -> dict[str, Channel]:
    channels: dict[str, Channel] = {"log": _to_log}
    if settings.alert_smtp_url or settings.alert_to:
        channels["email"] = _to_email
    if settings.alert_webhook_url:
        channels["webhook"] = _to_webhook
    return channels


def _to_log(settings: Settings, alert: Alert) -> None:
    log.warning("ALERT %s", alert.text.replace("\n\n", " | "))


def _to_webhook(settings: Settings, alert: Alert) -> None:
    payload = {"text": alert.text, **asdict(alert)}
    requests.post(str(settings.alert_webhook_url), json=payload, timeout=TIMEOUT_SECONDS).raise_for_status()


def _to_email(settings: Settings, alert: Alert) -> None:
    server = urlsplit(settings.alert_smtp_url or "")
    if not server.hostname or not settings.alert_to:
        raise ValueError("e-mail needs both MYOR_ALERT_SMTP_URL and MYOR_ALERT_TO")
    mail = EmailMessage()
    mail["Subject"], mail["From"], mail["To"] = alert.subject, settings.alert_from, settings.alert_to
    mail["Date"], mail["Message-ID"] = formatdate(), make_msgid(domain="myor")
    mail.set_content(alert.text)
    tls = ssl.create_default_context()
    smtp: smtplib.SMTP
    if server.scheme == "smtps":
        smtp = smtplib.SMTP_SSL(server.hostname, server.port or 465, timeout=TIMEOUT_SECONDS, context=tls)
    else:
        smtp = smtplib.SMTP(server.hostname, server.port or 25, timeout=TIMEOUT_SECONDS)
    with smtp:
        if server.username:
            if server.scheme != "smtps":  # a password never travels in the clear
                smtp.starttls(context=tls)
            smtp.login(unquote(server.username), unquote(server.password or ""))
        smtp.send_message(mail)
