"""What surrounds the service: its clock, the network to its store, BNM, and those who receive its alerts.

All of it is on loopback, and each part can be broken.
"""

import asyncio
import email
import email.policy
import json
import mmap
import select
import socket
import struct
import subprocess
import threading
import time
from collections import Counter
from contextlib import contextmanager, suppress
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from aiosmtpd.controller import Controller

from myor.host.local import LOOPBACK, free_port
from myor.rates.kuala_lumpur import ZONE
from tests.support.bnm import FakeBnm, FaultyHandler

RECIPIENTS = ("ops@example.com", "left@example.com")


def in_background(work, *arguments):
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


class ShiftedClock:
    """The wall clock of every process that has `variables`. The same library breaks their export folder."""

    def __init__(self, folder):
        library, state = folder / "clock.so", folder / "clock"
        source = Path(__file__).with_name("shifted_clock.c")
        subprocess.run(["gcc", "-O2", "-shared", "-fPIC", "-o", library, source], check=True)
        state.write_bytes(bytes(16))
        for each in (folder, library, state):
            each.chmod(0o755)  # Postgres may run as `nobody`
        with state.open("r+b") as file:
            self._state = mmap.mmap(file.fileno(), 16)
        self.variables = {"LD_PRELOAD": str(library), "SHIFTED_CLOCK": str(state)}

    def now(self):
        return datetime.fromtimestamp(time.time() + struct.unpack_from("q", self._state)[0], ZONE)

    def move_to(self, moment):
        self._state[:8] = struct.pack("q", round(moment.timestamp() - time.time()))

    def set_export_folder(self, state):
        self._state[8:] = struct.pack("q", ["works", "full", "hangs"].index(state))


class Relay:
    """The network between the service and its store. It `works`, `refuses` or is `silent`.

    A connection that has met silence stays open and never carries anything again, as after a failover.
    """

    def __init__(self, store_port=None):
        self.store_port, self.state, self.client_ports = store_port, "works", {}
        self._listener = socket.create_server((LOOPBACK, 0))
        self.port = self._listener.getsockname()[1]
        self._silences = 0
        in_background(self._accept)

    def set(self, state):
        self.state = state
        self._silences += state == "silent"

    def close(self):
        self.set("refuses")
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                in_background(self._carry, self._listener.accept()[0])

    def _carry(self, client):
        silences = -1 if self.state == "silent" else self._silences
        with suppress(OSError), client, socket.create_connection((LOOPBACK, self.store_port)) as store:
            self.client_ports[store.getsockname()[1]] = client.getpeername()[1]
            for each in (client, store):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self.state != "refuses":
                if silences != self._silences:
                    time.sleep(1)
                    continue
                for source in select.select([client, store], [], [], 0.5)[0]:
                    if silences == self._silences:
                        if not (data := source.recv(2**16)):
                            return
                        (store if source is client else client).sendall(data)


class LiveBnm(FakeBnm):
    """Follows the shifted clock, in its `Date` header too, and passes for the real one."""

    def __init__(self, clock):
        class Handler(FaultyHandler):
            def date_time_string(self, timestamp=None):
                return super().date_time_string(clock.now().timestamp())

        super().__init__()
        self.clock, self.RequestHandlerClass, self.passes_for_live = clock.now, Handler, True


class Receivers:
    """A mail server, a webhook and an outside monitor. `mail` and `webhook` say how the first two behave."""

    def __init__(self):
        self.mail = self.webhook = "works"
        self.received = {"mail": [], "webhook": []}  # (subject, text)
        self.heartbeats = Counter()

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if self.mail == "is down":
            return "421 Service not available"
        if self.mail == "refuses a recipient" and address == RECIPIENTS[1]:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        if self.mail == "rejects late" and mail["Subject"].endswith(": late"):
            return "554 Message rejected"
        if RECIPIENTS[0] in envelope.rcpt_tos:
            self.received["mail"].append((str(mail["Subject"]), mail.get_content()))
        await asyncio.sleep(8 if self.mail == "is slow" else 0)
        return "250 OK"

    def answer(self, path, body):
        """The HTTP status, or None for no answer at all."""
        if path.startswith("/heartbeat"):
            self.heartbeats[path.removeprefix("/heartbeat/")] += 1
        elif self.webhook == "hangs":
            while self.webhook == "hangs":
                time.sleep(0.2)
            return None
        elif self.webhook == "is down":
            return 503
        else:
            alert = json.loads(body)
            self.received["webhook"].append((alert["subject"], alert["text"]))
        return 200

    @contextmanager
    def listening(self):
        """Gives the settings that lead here."""
        answer = self.answer

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                if status := answer(self.path, self.rfile.read(int(self.headers.get("Content-Length", 0)))):
                    self.send_response(status)
                    self.end_headers()

            do_GET = do_POST  # noqa: N815

            def log_message(self, *arguments):
                pass

        mail = Controller(
            self, hostname=LOOPBACK, port=free_port(), server_hostname="localhost", ready_timeout=120
        )
        mail.start()
        with ThreadingHTTPServer((LOOPBACK, 0), Handler) as web:
            in_background(web.serve_forever)
            try:
                yield {
                    "alert_smtp_url": f"smtp://{LOOPBACK}:{mail.port}",
                    "alert_to": ",".join(RECIPIENTS),
                    "alert_webhook_url": f"http://{LOOPBACK}:{web.server_port}/alerts",
                    "heartbeat_url": f"http://{LOOPBACK}:{web.server_port}/heartbeat/{{benchmark}}",
                }
            finally:
                web.shutdown()
                mail.stop()
