"""The HTTP API on loopback, connected as the reader: in a thread, or as the real command."""

import asyncio
import json
import os
import re
import subprocess
import threading
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import requests
from lxml import html

from myor.api.server import ApiServer, listen
from myor.services.loopback import wait_until
from myor.settings import Settings
from tests.support.cli import MYOR
from tests.support.logins import login_url

TOKEN = "a-token-for-tests"


class Api:
    def __init__(self, url, server=None):
        self.url, self.server = url, server

    def get(self, path, headers=None, **parameters):
        headers = {"Authorization": f"Bearer {TOKEN}", **(headers or {})}
        return requests.get(self.url + path, parameters, headers=headers, timeout=30)

    def data(self, path, **parameters):
        reply = self.get(path, **parameters)
        assert reply.status_code == 200, reply.text
        return reply.json()["data"]

    def page(self, path, status=200):
        reply = self.get(path)
        assert reply.status_code == status, reply.text
        return html.fromstring(reply.text)

    async def connect(self):
        return Connection(*await asyncio.open_connection("127.0.0.1", urlsplit(self.url).port))


class Connection:
    """A client so light that hundreds can share a machine with the server."""

    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    def send(self, path):
        self.writer.write(f"GET {path} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\n\r\n".encode())

    async def reply(self):
        head = await self.reader.readuntil(b"\r\n\r\n")
        body = await self.reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
        return int(head.split()[1]), json.loads(body)


@contextmanager
def api_in_thread(reader_url, **settings):
    server = ApiServer(reader_url, Settings(**{"api_tokens": f"another, {TOKEN}", "now": None, **settings}))
    with listen("127.0.0.1", 0) as listener:
        api = Api(f"http://127.0.0.1:{listener.getsockname()[1]}", server)
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            wait_until(lambda: server.started, "the API")
            yield api
        finally:
            server.should_exit = True
            thread.join()


def api_of(desk, **settings):
    return api_in_thread(login_url(desk.url), **settings)


@contextmanager
def api_command(log, **environment):
    """`myor serve`, with all that it prints in the file `log`."""
    environment = {**os.environ, "MYOR_NOW": "", "MYOR_API_TOKENS": TOKEN, **environment}
    with (
        log.open("w") as output,
        subprocess.Popen(
            [MYOR, "serve", "--port", "0"], env=environment, stdout=output, stderr=output
        ) as process,
    ):
        try:
            wait_until(lambda: "/docs" in log.read_text() or process.poll() is not None, "the API")
            assert process.poll() is None, log.read_text()
            api = Api(re.search(r"http://[\d.:]+", log.read_text())[0], process)
            api.get("/healthz")
            yield api
        finally:
            process.terminate()


async def wait_in_crowd(api, path, clients, commit):
    """Each client's reply, and the seconds from `commit` returning to the last of them."""
    crowd = [await api.connect() for _ in range(clients)]
    for each in crowd:
        each.send(path)
    answers = [asyncio.ensure_future(each.reply()) for each in crowd]
    await asyncio.sleep(1)
    assert not any(each.done() for each in answers)
    await asyncio.to_thread(commit)
    committed = time.perf_counter()
    replies = await asyncio.gather(*answers)
    seconds = time.perf_counter() - committed
    for each in crowd:
        each.writer.close()
    return replies, seconds
