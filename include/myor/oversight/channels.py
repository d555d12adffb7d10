"""Where an alert can go: the log, e-mail, a webhook, and through Apprise to Slack, Teams and others."""

import hashlib
import logging
import smtplib
import socket
import ssl
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from functools import partial
from typing import TYPE_CHECKING
from urllib.parse import SplitResult, unquote, urlsplit

import requests

from myor.dag_names import link
from myor.network_faults import name_fault
from myor.settings import Settings
from myor.store.events import Event

if TYPE_CHECKING:
    from apprise import NotifyBase

log = logging.getLogger("myor.alerts")

TIMEOUT_SECONDS = 5
_HALF_SET_MAIL = "E-mail needs both MYOR_ALERT_SMTP_URL, such as smtp://HOST:25, and MYOR_ALERT_TO"
_UNKNOWN_SERVICE = (
    "Address {} in MYOR_ALERT_URLS is not a Slack or Teams webhook, or another URL that Apprise knows"
)


class Undelivered(Exception):
    """Says why, and what mends it. It holds no secret, and no full stop at its end."""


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

    @classmethod
    def trial(cls, settings: Settings) -> "Alert":
        today, message = str(settings.clock().date()), "Alerts reach you here. Nothing is wrong."
        return cls(
            "test", "myor", today, f"myor {today}: test", message, link(settings, None), bool(settings.now)
        )

    @property
    def text(self) -> str:
        return "\n\n".join(filter(None, [self.subject, self.message, self.link]))


Channel = Callable[[Settings, Alert], None]


def channels(settings: Settings) -> dict[str, Channel]:
    """Those that are set, by the name that deliveries are recorded under."""
    found: dict[str, Channel] = {"log": _to_log}
    if settings.alert_smtp_url or settings.alert_to:
        found["email"] = _to_email
    if settings.alert_webhook_url:
        found["webhook"] = _to_webhook
    for position, url in enumerate((settings.alert_urls or "").split(), 1):
        service = _service(url)
        name = (
            f"{service.service_name if service else 'unknown'} {hashlib.sha256(url.encode()).hexdigest()[:8]}"
        )
        found[name] = partial(_to_service, service, position)
    return found


def setting_faults(settings: Settings) -> list[str]:
    """What can be seen to be wrong without sending anything."""
    urls = enumerate((settings.alert_urls or "").split(), 1)
    faults = [_UNKNOWN_SERVICE.format(position) for position, url in urls if _service(url) is None]
    if (settings.alert_smtp_url or settings.alert_to) and _mail_server(settings) is None:
        faults.append(_HALF_SET_MAIL)
    if webhook := settings.alert_webhook_url:
        if not webhook.lower().startswith(("http://", "https://")):
            faults.append("MYOR_ALERT_WEBHOOK_URL must start with https:// or http://")
        elif "/triggers/manual/paths/invoke" in webhook:
            faults.append(
                "If MYOR_ALERT_WEBHOOK_URL is a Teams workflow, it wants a card: move it to MYOR_ALERT_URLS"
            )
    return [f"{fault}." for fault in faults]


def _to_log(settings: Settings, alert: Alert) -> None:
    log.warning("ALERT %s", alert.text.replace("\n\n", " | "))


def _to_webhook(settings: Settings, alert: Alert) -> None:
    url, payload = str(settings.alert_webhook_url), {"text": alert.text, **asdict(alert)}
    try:
        # A redirect would be followed with a GET, and a login page answers that with 200.
        status = requests.post(url, json=payload, timeout=TIMEOUT_SECONDS, allow_redirects=False).status_code
    except (OSError, ValueError) as error:
        raise Undelivered(name_fault(error, url, TIMEOUT_SECONDS).text) from None
    if 300 <= status < 400:
        raise Undelivered(
            f"the answer was a redirect (HTTP {status}), perhaps to a login page. "
            "Set MYOR_ALERT_WEBHOOK_URL to the final address"
        )
    if not 200 <= status < 300:
        raise Undelivered(f"the answer was HTTP {status}. Check MYOR_ALERT_WEBHOOK_URL")


def _service(url: str) -> "NotifyBase | None":
    import apprise  # slow to load

    # With no image addresses, a message fetches nothing from Apprise's own site.
    asset = apprise.AppriseAsset(app_id="myor", http_redirects=False, image_url_mask="", image_url_logo="")
    with _AppriseLog():
        service = apprise.Apprise.instantiate(url, asset=asset)
    if service:
        service.redirects = False
    return service


def _to_service(service: "NotifyBase | None", position: int, settings: Settings, alert: Alert) -> None:
    if service is None:
        raise Undelivered(_UNKNOWN_SERVICE.format(position))
    body = "\n\n".join(filter(None, [alert.message, alert.link]))
    with _AppriseLog() as said:
        sent = service.notify(body=body, title=alert.subject, notify_type="warning", body_format="text")
    if sent:
        return
    if isinstance(error := said.error, requests.RequestException) and error.request:
        raise Undelivered(name_fault(error, str(error.request.url), service.socket_read_timeout).text)
    raise Undelivered(f"the service refused or redirected it. Check address {position} in MYOR_ALERT_URLS")


class _AppriseLog(logging.Handler):
    """Apprise logs a failure instead of raising it. This keeps the error, and keeps its secret address out of logs."""

    error: BaseException | None = None

    def __enter__(self) -> "_AppriseLog":
        logging.getLogger("apprise").propagate = False
        logging.getLogger("apprise").addHandler(self)
        return self

    def __exit__(self, *raised: object) -> None:
        logging.getLogger("apprise").removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        self.error = sys.exception() or self.error


def _mail_server(settings: Settings) -> SplitResult | None:
    try:
        server = urlsplit(settings.alert_smtp_url or "")
        return server if server.hostname and server.port != 0 and settings.alert_to else None
    except ValueError:
        return None


def _to_email(settings: Settings, alert: Alert) -> None:
    if (server := _mail_server(settings)) is None:
        raise Undelivered(_HALF_SET_MAIL)
    try:
        _send_mail(settings, server, alert)
    except ssl.SSLCertVerificationError as error:
        raise Undelivered(
            f"the certificate of {server.hostname} is not trusted ({error.verify_message}). "
            "Set SSL_CERT_FILE to a PEM file with its authority's certificate"
        ) from None
    except socket.gaierror:
        raise Undelivered(f"DNS has no address for {server.hostname}. Check MYOR_ALERT_SMTP_URL") from None
    except OSError as error:  # smtplib's own errors are among these, and none holds the password
        raise Undelivered(
            f"{server.hostname}: {error}. Check MYOR_ALERT_SMTP_URL and MYOR_ALERT_TO"
        ) from None


def _send_mail(settings: Settings, server: SplitResult, alert: Alert) -> None:
    mail = EmailMessage()
    mail["Subject"], mail["From"], mail["To"] = alert.subject, settings.alert_from, settings.alert_to
    mail["Date"], mail["Message-ID"] = formatdate(), make_msgid(domain="myor")
    mail.set_content(alert.text)
    tls = ssl.create_default_context()
    smtp: smtplib.SMTP
    if server.scheme == "smtps":
        smtp = smtplib.SMTP_SSL(
            str(server.hostname), server.port or 465, timeout=TIMEOUT_SECONDS, context=tls
        )
    else:
        smtp = smtplib.SMTP(str(server.hostname), server.port or 25, timeout=TIMEOUT_SECONDS)
    with smtp:
        if server.username:
            if server.scheme != "smtps":  # a password never travels in the clear
                smtp.starttls(context=tls)
            smtp.login(unquote(server.username), unquote(server.password or ""))
        smtp.send_message(mail)
