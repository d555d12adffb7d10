"""The replay server, with the ways in which BNM can revise, withhold and fail."""

import threading
from datetime import datetime

from myor.demo.replay import ReplayHandler, ReplayServer
from myor.rates.kuala_lumpur import KUALA_LUMPUR, ZONE
from myor.sources.bnm.http import MAX_REPLY_BYTES, REPLAY_HEADER
from myor.sources.bnm.replies import FIGURE_FIELDS
from tests.support.data import day

SOURCES = ("bnm_api", "bnm_portal")
FAULTS = ("429", "503", "html", "cut_off", "stall", "hang_up")


class FaultyHandler(ReplayHandler):
    def do_GET(self):  # noqa: N802
        source = "bnm_portal" if self.path.startswith("/data-download") else "bnm_api"
        self.server.requests.append((source, self.path))
        self.server.closing.wait(self.server.delays.get(source, 0))
        by_path = (
            fault for part, fault in self.server.faults.items() if part.startswith("/") and part in self.path
        )
        fault = next(by_path, self.server.faults.get(source))
        if isinstance(fault, list):
            fault = fault.pop(0) if fault else None
        try:
            self.misbehave(fault) if fault else super().do_GET()
        except ConnectionError:
            self.close_connection = True

    def misbehave(self, fault):
        if fault in ("429", "503", "404"):
            self.answer(int(fault), b"<html>Error</html>", **{"Retry-After": self.server.retry_after})
        elif fault == "html":
            self.answer(200, b"<html><body>Down for maintenance</body></html>")
        elif fault == "cut_off":
            self.answer(200, b'{"data": [{"reference_date": "20', length=5000)
        elif fault == "huge":
            self.answer(200, b" " * (MAX_REPLY_BYTES + 1))
        elif fault == "stall":
            self.server.closing.wait(10)
        elif fault == "drip":
            self.answer(200, b"", length=5000)
            for _ in range(200):
                self.server.closing.wait(0.05)
                self.wfile.write(b" ")
        elif isinstance(fault, bytes):
            self.answer(200, fault)
        else:
            assert fault == "hang_up"

    def answer(self, status, body, length=None, **headers):
        self.send_response(status)
        for name, value in {"Content-Length": length or len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def send_header(self, keyword, value):
        if keyword != REPLAY_HEADER or not self.server.passes_for_live:
            super().send_header(keyword, value)


class FakeBnm(ReplayServer):
    def __init__(self):
        super().__init__(lambda: self.now)
        self.RequestHandlerClass = FaultyHandler
        self.now = datetime(2026, 10, 15, 12, tzinfo=ZONE)
        self.faults = {}  # by source, or by a part of the path
        self.delays = {}
        self.views = {}  # by source: whether it shows the row of a benchmark and date
        self.retry_after = 0
        self.requests = []
        self.portal_rates = {}
        self.passes_for_live = False
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *error):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def visible_rows(self, benchmark, source):
        rows = super().visible_rows(benchmark, source)
        for each, rate in self.portal_rates.items() if source == "bnm_portal" else ():
            if day(each) in rows:
                rows[day(each)] = rows[day(each)] | {"reference_rate": rate}
        shows = self.views.get(source, lambda benchmark, when: True)
        return {when: row for when, row in rows.items() if shows(benchmark, when)}

    def fail(self, fault, sources=SOURCES):
        self.faults = dict.fromkeys(sources, fault)

    def start_history(self, first):
        self.rows = {
            name: {d: row for d, row in rows.items() if d >= day(first)} for name, rows in self.rows.items()
        }
        for row in (row for rows in self.rows.values() for row in rows.values()):
            row.update(dict.fromkeys(FIGURE_FIELDS.values()))

    def set_rate(self, reference_date, rate, benchmark="MYOR", **fields):
        when = day(str(reference_date))
        row = {
            "reference_date": str(when),
            "publication_date": str(KUALA_LUMPUR.add(when, 1)),
            "reference_rate": rate,
        }
        self.rows[benchmark][when] = row | fields

    def withhold(self, reference_date, benchmark="MYOR"):
        return self.rows[benchmark].pop(day(str(reference_date)))
