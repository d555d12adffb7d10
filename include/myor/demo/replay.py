"""A stand-in for BNM on loopback, which serves the shipped history through both protocols."""

import csv
import json
import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from urllib.parse import parse_qs, urlsplit

from myor.host.local import LOOPBACK
from myor.rates.definitions import get_benchmark
from myor.rates.kuala_lumpur import KUALA_LUMPUR, ZONE
from myor.sources.bnm.client import MEDIA_TYPES
from myor.sources.bnm.http import REPLAY_HEADER
from myor.sources.bnm.replies import PORTAL_HEADINGS, Source

ReplayRow = dict[str, str | None]
Reply = tuple[int, str, str]

_API_SUBPATH = re.compile(r"|/date/(?P<date>[\d-]{10})|/month/(?P<month>\d\d?)/year/(?P<year>\d{4})")
_NOT_FOUND: Reply = (404, "text/html", "<html><body><h1>Not Found</h1></body></html>")
_NO_RECORDS: Reply = (404, "application/json", '{"message": "No records found.", "code": 404}')


def shipped_rows(benchmark: str) -> dict[date, ReplayRow]:
    """BNM's rates in the API's eight fields. Figures that are not shipped are blank, never computed."""

    def read(name: str) -> dict[date, dict[str, str]]:
        lines = files("myor.sources").joinpath("history", name).read_text("utf-8").splitlines()
        return {date.fromisoformat(row["reference_date"]): row for row in csv.DictReader(lines)}

    averages = read(f"{benchmark.lower()}-averages.csv")
    return {
        day: {name: averages.get(day, {}).get(name) or None for name in PORTAL_HEADINGS}
        | {
            "reference_date": str(day),
            "publication_date": str(KUALA_LUMPUR.add(day, 1)),
            "reference_rate": row["rate"],
        }
        for day, row in read(f"{benchmark.lower()}.csv").items()
    }


class ReplayServer(ThreadingHTTPServer):
    """Shows each rate from the moment that BNM would have, by `clock`. One address serves both sources."""

    def __init__(self, clock: Callable[[], datetime], port: int = 0, host: str = LOOPBACK) -> None:
        super().__init__((host, port), ReplayHandler)
        self.clock = clock
        self.rows = {name: shipped_rows(name) for name in ("MYOR", "MYOR-i")}
        self.url = f"http://{LOOPBACK}:{self.server_port}"

    def visible_rows(self, benchmark: str, source: Source) -> dict[date, ReplayRow]:
        release, now = get_benchmark(benchmark).required_feed.release_time, self.clock().astimezone(ZONE)
        last_out = str(now.date() if now.time() >= release else now.date() - timedelta(1))
        return {
            day: row for day, row in self.rows[benchmark].items() if str(row["publication_date"]) <= last_out
        }

    def reply(self, target: str, accept: str) -> Reply:
        url = urlsplit(target)
        for benchmark in self.rows:
            feed = get_benchmark(benchmark).required_feed
            if url.path == f"/{feed.portal_path}":
                return _portal_page(self.visible_rows(benchmark, "bnm_portal"), parse_qs(url.query))
            wanted = _API_SUBPATH.fullmatch(url.path.removeprefix(f"/{feed.api_path}"))
            if wanted and url.path.startswith(f"/{feed.api_path}") and accept == MEDIA_TYPES["bnm_api"]:
                return _api_reply(self.visible_rows(benchmark, "bnm_api"), wanted)
        return _NOT_FOUND


class ReplayHandler(BaseHTTPRequestHandler):
    server: ReplayServer

    def do_GET(self) -> None:
        status, media_type, text = self.server.reply(self.path, self.headers.get("Accept", ""))
        body = text.encode()
        self.send_response(status)
        self.send_header("Content-Type", f"{media_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header(REPLAY_HEADER, "true")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: object) -> None:
        """Polling would fill the log."""


def _api_reply(rows: dict[date, ReplayRow], wanted: re.Match[str]) -> Reply:
    data: list[ReplayRow] | ReplayRow | None
    if wanted["month"]:
        month = (int(wanted["year"]), int(wanted["month"]))
        data = [row for day, row in rows.items() if (day.year, day.month) == month]
    else:
        matching = [day for day in rows if wanted["date"] in (None, str(day))]
        data = rows[max(matching)] if matching else None
    if data is None:
        return _NO_RECORDS
    meta = {"total_result": len(data) if isinstance(data, list) else 1}
    return 200, "application/json", json.dumps({"data": data, "meta": meta})


def _portal_page(rows: dict[date, ReplayRow], query: dict[str, list[str]]) -> Reply:
    def cell(name: str, value: str | None) -> str:
        if value and name.endswith("_date"):
            value = "/".join(reversed(value.split("-")))
        return f"<td>{escape(value or '-')}</td>"

    first, last = query.get("date_select", ["0"])[0], query.get("date_end", ["9"])[0]
    head = "".join(f"<th>{heading}</th>" for heading in PORTAL_HEADINGS.values())
    body = "\n".join(
        f"<tr>{''.join(cell(name, rows[day].get(name)) for name in PORTAL_HEADINGS)}</tr>"
        for day in sorted(rows, reverse=True)
        if first <= str(day) <= last
    )
    return (
        200,
        "text/html",
        f"<html><body><table><thead>{head}</thead><tbody>{body}</tbody></table></body></html>",
    )
