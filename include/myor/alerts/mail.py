"""Alerts by e-mail. Each recipient gets a mail of its own, so that one can fail without the others."""

import smtplib
import socket
import ssl
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import formatdate, getaddresses, make_msgid
from urllib.parse import SplitResult, unquote, urlsplit

from myor.alerts.alert import ANSWER_SECONDS, Alert, AlertNotSent
from myor.settings import Settings

NO_MAIL_SERVER = "E-mail needs a mail server in MYOR_ALERT_SMTP_URL, such as smtp://HOST:25"
# What RFC 5321 allows a server for acknowledging a message.
_ACKNOWLEDGE_SECONDS = 600


def recipients(settings: Settings) -> list[str]:
    found = getaddresses([(settings.alert_to or "").replace(";", ",")])
    return list(dict.fromkeys(address for _, address in found if address))


def mail_server(settings: Settings) -> SplitResult | None:
    try:
        server = urlsplit(settings.alert_smtp_url or "")
        return server if server.hostname and server.port != 0 else None
    except ValueError:
        return None


def to_email(recipient: str, settings: Settings, alert: Alert) -> None:
    send_mail(
        settings, recipient, alert.subject, alert.text, shown_to=recipients(settings), setting="MYOR_ALERT_TO"
    )


def send_mail(
    settings: Settings,
    recipient: str,
    subject: str,
    body: str,
    attachments: Mapping[str, bytes] | None = None,
    *,
    shown_to: Sequence[str] = (),
    setting: str = "the address",
) -> None:
    """Raises `AlertNotSent`, with `back_off` for a permanent refusal. `setting` is where the address came from."""
    if (server := mail_server(settings)) is None:
        raise AlertNotSent(NO_MAIL_SERVER, back_off=True)
    mail = EmailMessage()
    mail["Subject"], mail["From"] = subject, settings.alert_from
    mail["To"] = ", ".join(shown_to or [recipient])
    mail["Date"], mail["Message-ID"] = formatdate(), make_msgid(domain="myor")
    mail.set_content(body)
    for name, data in (attachments or {}).items():
        mail.add_attachment(data, maintype="application", subtype="octet-stream", filename=name)
    try:
        _send(server, mail, recipient)
    except ssl.SSLCertVerificationError as error:
        raise AlertNotSent(
            f"the certificate of {server.hostname} is not trusted ({error.verify_message}). "
            "Set SSL_CERT_FILE to a PEM file with its authority's certificate"
        ) from None
    except socket.gaierror:
        raise AlertNotSent(f"DNS has no address for {server.hostname}. Check MYOR_ALERT_SMTP_URL") from None
    except smtplib.SMTPRecipientsRefused as error:
        ((code, reason),) = error.recipients.values()
        raise _refusal(f"{server.hostname} refused the address {recipient}", code, reason, setting) from None
    except smtplib.SMTPResponseException as error:
        what, check = f"{server.hostname} refused the mail", "MYOR_ALERT_SMTP_URL and MYOR_ALERT_FROM"
        raise _refusal(what, error.smtp_code, error.smtp_error, check) from None
    except OSError as error:  # smtplib's own errors are among these, and none holds the password.
        raise AlertNotSent(f"{server.hostname} failed: {error}. Check MYOR_ALERT_SMTP_URL") from None


def _refusal(what: str, code: int, reason: bytes | str, check: str) -> AlertNotSent:
    text = " ".join((reason if isinstance(reason, str) else reason.decode(errors="replace")).split())
    return AlertNotSent(f"{what} ({code} {text}). Check {check}", back_off=code >= 500)


def _send(server: SplitResult, mail: EmailMessage, recipient: str) -> None:
    host, tls = str(server.hostname), ssl.create_default_context()
    smtp: smtplib.SMTP
    if server.scheme == "smtps":
        smtp = smtplib.SMTP_SSL(host, server.port or 465, timeout=ANSWER_SECONDS, context=tls)
    else:
        smtp = smtplib.SMTP(host, server.port or 25, timeout=ANSWER_SECONDS)
    with closing(smtp):
        smtp.ehlo_or_helo_if_needed()
        if server.username:
            if server.scheme != "smtps":  # A password never travels in the clear.
                smtp.starttls(context=tls)
            smtp.login(unquote(server.username), unquote(server.password or ""))
        if smtp.sock:
            smtp.sock.settimeout(_ACKNOWLEDGE_SECONDS)
        smtp.send_message(mail, to_addrs=[recipient])
        with suppress(OSError):  # The mail is accepted, so the answer to this no longer matters.
            smtp.putcmd("quit")
