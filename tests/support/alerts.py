"""A mail server and a webhook on loopback, which keep what they receive."""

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

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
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
            if received.webhook_status == 200:
                received.posts.append(post)
            self.send_response(received.webhook_status)
            self.send_header("Location", "/login")
            self.end_headers()
            self.wfile.write(b"ok")

        def log_message(self, *_):
            """The path is a secret, which tests look for in the output."""

        def do_GET(self):
            """The login page that a redirect leads to."""
            self.send_response(200)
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
