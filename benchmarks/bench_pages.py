"""The pages of `myor serve`, as a process on loopback, with five years of history and a year of restatements."""

import statistics
from collections.abc import Iterator
from datetime import date

from benchmarks.measure import Figure, best_seconds
from benchmarks.rehearsal import rehearsal
from myor import KUALA_LUMPUR
from tests.support.api import Api, api_command
from tests.support.logins import login_url
from tests.support.pages import play_an_eventful_day, publish_made_up_bonds

TARGET_MS = 100
RESTATEMENTS = 12
PAGES = {
    "Today": "/",
    "History, three months": "/history",
    "History, all five years": "/history?first=2021-01-01",
    "Calculator, the example": "/calculator",
    "Calculator, five years by quarters": "/calculator?start=2021-10-15&end=2026-10-15&notional=1e6&frequency=3M",
    "Calendar": "/calendar",
    "Bonds, the largest family of 2,500": "/bonds?family=Corporate",
    "Revisions": "/revisions",
    "Revisions, the feed": "/revisions.atom",
}


def milliseconds(api: Api, path: str) -> list[float]:
    """Twenty requests, after one to warm the page."""
    return [best_seconds(lambda: api.get(path).raise_for_status(), repeats=1) * 1000 for _ in range(21)][1:]


def run() -> Iterator[Figure]:
    with rehearsal() as (desk, home):
        play_an_eventful_day(desk)
        for month in range(1, RESTATEMENTS + 1):
            desk.restate(KUALA_LUMPUR.following(date(2025, month, 10)), "2.91")
        publish_made_up_bonds(desk, KUALA_LUMPUR.business_days(date(2026, 10, 8), date(2026, 10, 14)), 2500)
        with api_command(home / "serve.log", MYOR_DATABASE_URL=login_url(desk.url)) as api:
            for name, path in PAGES.items():
                times = milliseconds(api, path)
                median = statistics.median(times)
                measured = f"median {median:.0f} ms, worst {max(times):.0f} ms"
                yield Figure(f"Page: {name}", measured, f"median {TARGET_MS} ms", median < TARGET_MS)
