"""A stand-in for BNM on loopback, which serves the shipped history through both protocols."""

import csv
import json
import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import cache
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from typing import Literal
from urllib.parse import parse_qs, urlsplit

from myor.host.local import LOOPBACK
from myor.rates.definitions import get_benchmark
from myor.rates.kuala_lumpur import KUALA_LUMPUR, ZONE
from myor.sources.bnm.client import MEDIA_TYPES
from myor.sources.bnm.http import REPLAY_HEADER
from myor.sources.bnm.replies import PORTAL_HEADINGS, Source

ReplayRow = dict[str, str | None]
Reply = tuple[int, str, str]
# The API's rows have had three fields, then eight, and since then a null publication date.
ApiShape = Literal["three_fields", "eight_fields", "no_publication_date"]

_API_SUBPATH = re.compile(r"|/date/(?P<date>[\d-]{10})|/month/(?P<month>\d\d?)/year/(?P<year>\d{4})")
_THREE_FIELDS = ("reference_date", "reference_rate", "aggregate_volume")
_NOT_FOUND: Reply = (404, "text/html", "<html><body><h1>Not Found</h1></body></html>")
_NO_RECORDS: Reply = (404, "application/json", '{"message": "No records found.", "code": 404}')


@cache
def _shipped_rows(benchmark: str) -> dict[date, ReplayRow]:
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


def shipped_rows(benchmark: str) -> dict[date, ReplayRow]:
    """A copy, which the caller may change."""
    return {day: dict(row) for day, row in _shipped_rows(benchmark).items()}


class ReplayServer(ThreadingHTTPServer):
    """Shows each rate from the moment that BNM would have, by `clock`. One address serves both sources."""

    def __init__(self, clock: Callable[[], datetime], port: int = 0, host: str = LOOPBACK) -> None:
        super().__init__((host, port), ReplayHandler)
        self.clock = clock
        self.api_shape: ApiShape = "eight_fields"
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
                rows = self.visible_rows(benchmark, "bnm_portal")
                return 200, "text/html", portal_page(_in_range(rows, parse_qs(url.query)))
            wanted = _API_SUBPATH.fullmatch(url.path.removeprefix(f"/{feed.api_path}"))
            if wanted and url.path.startswith(f"/{feed.api_path}") and accept == MEDIA_TYPES["bnm_api"]:
                return _api_reply(self.visible_rows(benchmark, "bnm_api"), wanted, self.api_shape)
        return _NOT_FOUND


class ReplayHandler(BaseHTTPRequestHandler):
    server: ReplayServer

    def do_GET(self) -> None:
        status, media_type, text = self.server.reply(self.path, self.headers.get("Accept", ""))
        body = text.encode()
        self.send_response(status)
        self.send_header("Content-Type", f"{media_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-cache, private, max-age=2592000")
        self.send_header(REPLAY_HEADER, "true")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: object) -> None:
        """Polling would fill the log."""


def _api_reply(rows: dict[date, ReplayRow], wanted: re.Match[str], shape: ApiShape) -> Reply:
    if wanted["month"]:
        month = (int(wanted["year"]), int(wanted["month"]))
        days = [day for day in sorted(rows) if (day.year, day.month) == month]
    elif not (days := sorted(day for day in rows if wanted["date"] in (None, str(day)))[-1:]):
        return _NO_RECORDS
    return 200, "application/json", api_body([rows[day] for day in days], shape)


def api_body(rows: Sequence[ReplayRow], shape: ApiShape) -> str:
    """Even the latest rate comes as a list."""
    fields = _THREE_FIELDS if shape == "three_fields" else PORTAL_HEADINGS
    blank = {"publication_date": None} if shape == "no_publication_date" else {}
    data = [{name: row.get(name) for name in fields} | blank for row in rows]
    updated = max((f"{row.get('publication_date')} 10:00:05" for row in rows), default=None)
    return json.dumps({"data": data, "meta": {"last_updated": updated, "total_result": len(data)}})


def _in_range(rows: dict[date, ReplayRow], query: dict[str, list[str]]) -> list[ReplayRow]:
    first, last = query.get("date_select", ["0"])[0], query.get("date_end", ["9"])[0]
    return [rows[day] for day in sorted(rows, reverse=True) if first <= str(day) <= last]


def portal_page(rows: Sequence[ReplayRow]) -> str:
    def cell(name: str, value: str | None) -> str:
        if value and name.endswith("_date"):
            value = "/".join(reversed(value.split("-")))
        elif value and name == "aggregate_volume":
            value = re.sub(r"(?<=\d)(?=(\d{3})+\.)", ",", value)
        return f"<td>{escape(value or '-')}</td>"

    head = "".join(f"<th>{heading}</th>" for heading in PORTAL_HEADINGS.values())
    body = "\n".join(
        f"<tr>{''.join(cell(name, row.get(name)) for name in PORTAL_HEADINGS)}</tr>" for row in rows
    )
    return f"<html><body><table><thead>{head}</thead><tbody>{body}</tbody></table></body></html>"
