"""Runs in a container as BNM and as the alerts' webhook. The test steers and reads it through a shared folder."""

import json
import sys
from datetime import UTC, datetime
from pathlib import Path

from myor.demo.replay import ReplayHandler, ReplayServer
from myor.sources.bnm.http import REPLAY_HEADER

SHARED = Path(sys.argv[1])


class Handler(ReplayHandler):
    def send_header(self, keyword, value):
        if keyword != REPLAY_HEADER:  # so that a live store takes its rates
            super().send_header(keyword, value)

    def do_POST(self):  # noqa: N802
        alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        with (SHARED / "alerts").open("a") as file:
            print(alert["subject"], file=file)
        self.send_response(200)
        self.end_headers()


class Bnm(ReplayServer):
    def visible_rows(self, benchmark, source):
        """A file named for a benchmark and a date withholds that rate, or has the portal's different one."""
        rows = super().visible_rows(benchmark, source)
        last = max(rows)
        if (SHARED / f"withheld-{benchmark}-{last}").exists():
            del rows[last]
        elif source == "bnm_portal" and (misprint := SHARED / f"misprint-{benchmark}-{last}").exists():
            rows[last] = rows[last] | {"reference_rate": misprint.read_text()}
        return rows


if __name__ == "__main__":
    server = Bnm(lambda: datetime.now(UTC), 8000, "0.0.0.0")
    server.RequestHandlerClass = Handler
    server.serve_forever()
