"""Where an alert can go: the log, e-mail, a webhook, and through Apprise to Slack, Teams and others."""

import hashlib
import logging
import re
import sys
import threading
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

import requests

from myor.alerts.alert import ANSWER_SECONDS, CONNECT_SECONDS, Alert, AlertNotSent, Channel
from myor.alerts.mail import NO_MAIL_SERVER, mail_server, recipients, to_email
from myor.host.network_errors import describe_network_error
from myor.settings import Settings

if TYPE_CHECKING:
    from apprise import NotifyBase

log = logging.getLogger("myor.alerts")

_UNKNOWN_SERVICE = (
    "Address {} in MYOR_ALERT_URLS is not a Slack or Teams webhook, or another URL that Apprise knows"
)


def channels(settings: Settings) -> dict[str, Channel]:
    """Those that are set, by the name that deliveries are recorded under."""
    found: dict[str, Channel] = {"log": _to_log}
    for address in (addresses := recipients(settings)):
        found["email" if len(addresses) == 1 else f"email {address}"] = partial(to_email, address)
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
    if (settings.alert_smtp_url or settings.alert_to) and mail_server(settings) is None:
        faults.append(NO_MAIL_SERVER)
    if settings.alert_to and not recipients(settings):
        faults.append("MYOR_ALERT_TO must hold e-mail addresses, separated by commas")
    if webhook := settings.alert_webhook_url:
        if not webhook.lower().startswith(("http://", "https://")):
            faults.append("MYOR_ALERT_WEBHOOK_URL must start with https:// or http://")
        elif "/triggers/manual/paths/invoke" in webhook:
            faults.append(
                "If MYOR_ALERT_WEBHOOK_URL is a Teams workflow, it wants a card: move it to MYOR_ALERT_URLS"
            )
    if settings.heartbeat_url and not settings.heartbeat_url.lower().startswith(("http://", "https://")):
        faults.append("MYOR_HEARTBEAT_URL must start with https:// or http://")
    return [f"{fault}." for fault in faults]


def _to_log(settings: Settings, alert: Alert) -> None:
    log.warning("ALERT %s", alert.text.replace("\n\n", " | "))


def _to_webhook(settings: Settings, alert: Alert) -> None:
    payload = {"text": alert.text, **asdict(alert)}
    call("POST", str(settings.alert_webhook_url), "MYOR_ALERT_WEBHOOK_URL", ANSWER_SECONDS, payload)


def call(method: str, url: str, setting: str, seconds: float, payload: object = None) -> None:
    """Raises `AlertNotSent` unless the answer is a success."""
    try:
        # A redirect would be followed with a GET, and a login page answers that with 200.
        with requests.request(
            method, url, json=payload, timeout=(CONNECT_SECONDS, seconds), allow_redirects=False, stream=True
        ) as answer:
            status = answer.status_code
    except (OSError, ValueError) as error:
        raise _network_fault(error, url, seconds) from None
    if 300 <= status < 400:
        text = f"the answer was a redirect (HTTP {status}), perhaps to a login page. Set {setting} to the final address"
        raise AlertNotSent(text, back_off=True)
    if not 200 <= status < 300:
        raise AlertNotSent(f"the answer was HTTP {status}. Check {setting}", back_off=_is_rejection(status))


def _is_rejection(status: int) -> bool:
    return status < 500 and status not in (408, 429)


def _network_fault(error: Exception, url: str, seconds: float) -> AlertNotSent:
    may_have_arrived = isinstance(error, requests.ReadTimeout)
    problem = describe_network_error(error, url, seconds if may_have_arrived else CONNECT_SECONDS)
    return AlertNotSent(problem.text, back_off=may_have_arrived or not problem.is_transient)


def _service(url: str) -> "NotifyBase | None":
    import apprise  # slow to load

    # With no image addresses, a message fetches nothing from Apprise's own site.
    asset = apprise.AppriseAsset(app_id="myor", http_redirects=False, image_url_mask="", image_url_logo="")
    with _AppriseLog():
        service = apprise.Apprise.instantiate(url, asset=asset)
    if service:
        service.redirects = False
        service.socket_read_timeout = max(service.socket_read_timeout, ANSWER_SECONDS)
    return service


def _to_service(service: "NotifyBase | None", position: int, settings: Settings, alert: Alert) -> None:
    if service is None:
        raise AlertNotSent(_UNKNOWN_SERVICE.format(position), back_off=True)
    body = "\n\n".join(filter(None, [alert.message, alert.link]))
    with _AppriseLog() as said:
        sent = service.notify(body=body, title=alert.subject, notify_type="warning", body_format="text")
    if sent:
        return
    if isinstance(error := said.error, requests.RequestException) and error.request:
        raise _network_fault(error, str(error.request.url), service.socket_read_timeout)
    raise AlertNotSent(
        f"the service refused or redirected it. Check address {position} in MYOR_ALERT_URLS",
        back_off=_is_rejection(said.status),
    )


class _AppriseLog(logging.Handler):
    """Apprise logs a failure instead of raising it. This keeps the error, and keeps its secret address out of logs."""

    error: BaseException | None = None
    status = 0

    def __enter__(self) -> "_AppriseLog":
        self._thread = threading.get_ident()
        logging.getLogger("apprise").propagate = False
        logging.getLogger("apprise").addHandler(self)
        return self

    def __exit__(self, *raised: object) -> None:
        logging.getLogger("apprise").removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self.error = sys.exception() or self.error
            if status := re.search(r"error=(\d{3})\b", record.getMessage()):
                self.status = int(status[1])
