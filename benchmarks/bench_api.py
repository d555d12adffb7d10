"""`myor serve` as a process on loopback: `latest` under load through a republication, and a crowd that waits."""

import asyncio
import time
from collections.abc import Iterator
from decimal import Decimal
from statistics import quantiles
from typing import NamedTuple

from benchmarks.measure import Figure
from benchmarks.rehearsal import rehearsal
from tests.support.api import Api, api_command, wait_in_crowd
from tests.support.cli import myor
from tests.support.desk import Desk
from tests.support.logins import login_url

CLIENTS = 50
SECONDS = 10
WAITING = 500
REVISED = "2.80"


class Answer(NamedTuple):
    asked_at: float
    seconds: float
    rate: str | None
    """None for an error."""


async def ask_until(api: Api, stop: asyncio.Event) -> list[Answer]:
    connection, answers = await api.connect(), []
    while not stop.is_set():
        asked_at = time.perf_counter()
        connection.send("/v1/MYOR/latest")
        status, body = await connection.reply()
        rate = body["data"]["rate"] if status == 200 else None
        answers.append(Answer(asked_at, time.perf_counter() - asked_at, rate))
    connection.writer.close()
    return answers


def republish() -> float:
    """By the command, as an operator would. Returns the moment at which it ended."""
    done = myor("republish", "--benchmark", "MYOR", "--rate", REVISED, "--reason", "A benchmark")
    if done.status:
        raise RuntimeError(done.stderr)
    return time.perf_counter()


async def under_load(api: Api) -> tuple[list[Answer], float, float]:
    """Every answer, the seconds that they took together, and when the republication ended."""
    stop, started = asyncio.Event(), time.perf_counter()
    clients = asyncio.gather(*(ask_until(api, stop) for _ in range(CLIENTS)))
    await asyncio.sleep(SECONDS / 2)
    republished_at = await asyncio.to_thread(republish)
    await asyncio.sleep(SECONDS / 2)
    stop.set()
    answers = [answer for client in await clients for answer in client]
    return answers, time.perf_counter() - started, republished_at


def latest_figures(api: Api) -> Iterator[Figure]:
    answers, seconds, republished_at = asyncio.run(under_load(api))
    rate, slowest = len(answers) / seconds, quantiles((each.seconds for each in answers), n=100)[-1]
    yield Figure(
        f"`latest` with {CLIENTS} clients",
        f"{rate:,.0f} requests a second, 99% within {slowest * 1000:.0f} ms",
        "1,000 a second, 100 ms",
        rate >= 1000 and slowest <= 0.1,
    )
    errors = sum(each.rate is None for each in answers)
    stale = sum(each.asked_at > republished_at and each.rate != REVISED for each in answers)
    yield Figure(
        f"Those {len(answers):,} requests, through a republication",
        f"{errors} errors, {stale} stale",
        "none",
        not errors and not stale and answers[0].rate != REVISED,
    )


def waiting_figure(api: Api, desk: Desk) -> Figure:
    worst, all_told = 0.0, True
    for step in range(1, 6):
        rate = str(Decimal(REVISED) + Decimal(step) / 100)
        before = api.data("/v1/MYOR/latest")
        path = f"/v1/MYOR/changes?after={before['change_id']}&wait=60"
        replies, seconds = asyncio.run(wait_in_crowd(api, path, WAITING, lambda rate=rate: desk.enter(rate)))
        worst = max(worst, seconds)
        all_told &= all(
            status == 200 and [row["version"] for row in body["data"]] == [before["version"] + 1]
            for status, body in replies
        )
    what = f"From a commit to the last of {WAITING} waiting clients, worst of five"
    return Figure(what, f"{worst * 1000:.0f} ms", "1 s", all_told and worst <= 1)


def run() -> Iterator[Figure]:
    with rehearsal() as (desk, home):
        desk.publish()
        desk.publish("MYOR-i")
        with api_command(home / "serve.log", MYOR_DATABASE_URL=login_url(desk.url)) as api:
            yield from latest_figures(api)
            yield waiting_figure(api, desk)
