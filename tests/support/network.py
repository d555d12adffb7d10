"""A bank's way out, on loopback: a server with a certificate of its own making, and a proxy."""

import base64
import select
import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from myor.host.local import LOOPBACK
from myor.host.proxy import NETWORK_VARIABLES
from tests.support.bnm import FakeBnm


def forget_network_settings(monkeypatch):
    for name in [*NETWORK_VARIABLES, "HTTP_PROXY", "ALL_PROXY", "CURL_CA_BUNDLE"]:
        for spelling in (name, name.lower()):
            monkeypatch.delenv(spelling, raising=False)


@contextmanager
def self_signed_bnm(folder, name="localhost", days=2):
    """The stand-in for BNM over TLS. Its `certificate` is the file to trust."""
    key, certificate = folder / f"{name}.key", folder / f"{name}.crt"
    request = "req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    request += f" -subj /CN={name} -addext subjectAltName=DNS:{name}"
    made = subprocess.run(["openssl", *request.split(), "-keyout", key], check=True, capture_output=True)
    signing = [
        "x509",
        "-req",
        "-copy_extensions",
        "copy",
        "-days",
        str(days),
        "-key",
        key,
        "-out",
        certificate,
    ]
    subprocess.run(["openssl", *signing], input=made.stdout, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    bnm = FakeBnm()
    bnm.socket = context.wrap_socket(bnm.socket, server_side=True)
    bnm.url, bnm.certificate = f"https://localhost:{bnm.server_port}", certificate
    with bnm:
        yield bnm


class Tunnel(BaseHTTPRequestHandler):
    def do_CONNECT(self):
        proxy = self.server
        proxy.asked.append(self.path)
        login = proxy.login and f"Basic {base64.b64encode(proxy.login.encode()).decode()}"
        status = proxy.status if self.headers["Proxy-Authorization"] == login else 407
        self.send_response(status)
        self.end_headers()
        if status == 200:
            with suppress(OSError), socket.create_connection((LOOPBACK, proxy.leads_to)) as far:
                other = {far: self.connection, self.connection: far}
                while (ready := select.select(other, [], [], 10)[0]) and (data := ready[0].recv(2**16)):
                    other[ready[0]].sendall(data)

    def log_message(self, *arguments):
        pass


@contextmanager
def proxy_to(port, login=None, status=200):
    """Whatever host it is asked for, it connects only to this port of loopback."""
    with ThreadingHTTPServer((LOOPBACK, 0), Tunnel) as proxy:
        proxy.leads_to, proxy.login, proxy.status, proxy.asked = port, login, status, []
        proxy.address = f"{LOOPBACK}:{proxy.server_port}"
        threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
