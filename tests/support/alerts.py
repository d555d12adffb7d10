"""A mail server and a webhook on loopback, which keep what they receive."""

import asyncio
import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from myor.host.local import LOOPBACK, free_port


class Recipients:
    def __init__(self):
        self.mails, self.posts, self.webhook_status, self.settings = [], [], 200, {}
        self.refused, self.addressed, self.gets = {}, [], []
        # Called with each mail and each post before it is answered. It may block, and may return an HTTP status.
        self.before_answer = lambda message: None

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        envelope.rcpt_tos += [] if address in self.refused else [address]
        return self.refused.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.addressed += envelope.rcpt_tos
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        await asyncio.to_thread(self.before_answer, self.mails[-1])
        return "250 OK"

    def posted(self, kind):
        return [post for post in self.posts if post["kind"] == kind]


@contextmanager
def listening_for_alerts(tls=None):
    """With `tls`, a server's context, the webhook speaks HTTPS."""
    received = Recipients()

    class Webhook(BaseHTTPRequestHandler):
        def do_POST(self):
            post = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status = received.before_answer(post) or received.webhook_status
            if status == 200:
                received.posts.append(post)
            self.send_response(status)
            self.send_header("Location", "/login")
            self.end_headers()
            self.wfile.write(b"ok")

        def log_message(self, *_):
            """The path is a secret, which tests look for in the output."""

        def do_GET(self):
            """The login page that a redirect leads to, and the outside monitor."""
            received.gets.append(self.path)
            self.send_response(503 if self.path.startswith("/down") else 200)
            self.end_headers()
            self.wfile.write(b"ok")

    mail = Controller(received, hostname=LOOPBACK, port=free_port(), server_hostname="localhost")
    mail.start()
    with ThreadingHTTPServer((LOOPBACK, 0), Webhook) as webhook:
        if tls:
            webhook.socket = tls.wrap_socket(webhook.socket, server_side=True)
        received.port = webhook.server_port
        threading.Thread(target=webhook.serve_forever, args=[0.01], daemon=True).start()
        received.settings = {
            "alert_smtp_url": f"smtp://{LOOPBACK}:{mail.port}",
            "alert_to": "ops@example.com",
            "alert_webhook_url": f"http://{LOOPBACK}:{webhook.server_port}/secret-token",
        }
        try:
            yield received
        finally:
            webhook.shutdown()
            mail.stop()
