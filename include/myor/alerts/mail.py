"""Alerts by e-mail."""

import smtplib
import socket
import ssl
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from urllib.parse import SplitResult, unquote, urlsplit

from myor.alerts.alert import TIMEOUT_SECONDS, Alert, AlertNotSent
from myor.settings import Settings

HALF_SET_MAIL = "E-mail needs both MYOR_ALERT_SMTP_URL, such as smtp://HOST:25, and MYOR_ALERT_TO"


def mail_server(settings: Settings) -> SplitResult | None:
    try:
        server = urlsplit(settings.alert_smtp_url or "")
        return server if server.hostname and server.port != 0 and settings.alert_to else None
    except ValueError:
        return None


def to_email(settings: Settings, alert: Alert) -> None:
    if (server := mail_server(settings)) is None:
        raise AlertNotSent(HALF_SET_MAIL)
    try:
        _send_mail(settings, server, alert)
    except ssl.SSLCertVerificationError as error:
        raise AlertNotSent(
            f"the certificate of {server.hostname} is not trusted ({error.verify_message}). "
            "Set SSL_CERT_FILE to a PEM file with its authority's certificate"
        ) from None
    except socket.gaierror:
        raise AlertNotSent(f"DNS has no address for {server.hostname}. Check MYOR_ALERT_SMTP_URL") from None
    except OSError as error:  # smtplib's own errors are among these, and none holds the password
        raise AlertNotSent(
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
