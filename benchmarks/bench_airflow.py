"""Through a real Airflow with default settings: the time to publish, and the console's pages."""

import os
import random
import statistics
import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from benchmarks.measure import Figure, best_seconds
from benchmarks.rehearsal import rehearsal
from myor import KUALA_LUMPUR
from myor.demo.made_up_bonds import fill_inbox
from myor.publishing.bonds.publish import publish_bonds
from myor.services.airflow import LocalAirflow
from myor.services.airflow_api import AirflowApi
from myor.services.loopback import wait_until
from myor.settings import load_settings
from myor.store.export_manifest import read_identity
from tests.support.desk import OPERATOR, Desk
from tests.support.runs import finish, reach, remember, set_clock

DAYS = KUALA_LUMPUR.business_days(date(2026, 10, 2), date(2026, 10, 15))
LATE_DAYS = KUALA_LUMPUR.business_days(date(2026, 10, 16), date(2026, 10, 22))
PAGES = {
    "Today": "",
    "History, all five years": "history?first=2021-01-01",
    "A day": "day/MYOR/2026-10-15",
    "Calculator, a one-year loan": "calculator?start=2025-10-15&end=2026-10-15&notional=1000000&lookback=5",
    "Report, all five years": "report?first=2021-01-01",
    "Calendar": "calendar",
    "Bonds, the largest family of 2,500": "bonds?family=Corporate",
}


def run() -> Iterator[Figure]:
    with rehearsal() as (desk, home):
        desk.at("2026-10-01 12:00")
        for name in ("MYOR", "MYOR-i"):
            desk.publish(name)
            desk.export(name)
        del os.environ["MYOR_NOW"]  # the services read the clock from the file, where it can be moved
        remember(home, schedule=False, now=desk.bnm.now.isoformat())
        airflow = LocalAirflow(load_settings())
        airflow.start(lambda message: None)
        api, chance = airflow.api(), random.Random(1)
        delays = [_trial(api, desk, home, day, chance) for day in DAYS]
        yield Figure(
            f"Rate visible to committed and exported, {len(delays)} trials",
            _summary(delays),
            "median 4 s, worst 7 s",
            statistics.median(delays) <= 4 and max(delays) <= 7,
        )
        delays = [_late_trial(api, desk, home, day, chance) for day in LATE_DAYS]
        title = f"Late rate visible to committed and exported, {len(delays)} trials"
        yield Figure(title, _summary(delays), "25 s", max(delays) <= 25)

        fill_inbox(home / "inbox", DAYS[-6:-1], bonds=2500)
        with desk.open() as store:
            publish_bonds(store, OPERATOR)
        for name, path in PAGES.items():
            times = [best_seconds(lambda path=path: _get(api, path), repeats=1) * 1000 for _ in range(21)][1:]
            measured = f"median {statistics.median(times):.0f} ms, worst {max(times):.0f} ms"
            yield Figure(f"Console: {name}", measured, "300 ms", max(times) < 300)


def _trial(api: AirflowApi, desk: Desk, home: Path, day: date, chance: random.Random) -> float:
    reference_date = KUALA_LUMPUR.add(day, -1)
    row = desk.bnm.withhold(reference_date)
    set_clock(home, desk.bnm, f"{day} 10:00")
    run = api.trigger("myor_publish")
    reach(api, run, "wait_for_bnm", "deferred")
    time.sleep(chance.uniform(2, 2 + load_settings().poll_seconds))  # anywhere between two polls
    desk.bnm.rows["MYOR"][reference_date] = row
    delay = _seconds_until_exported(home, day, version=1)
    finish(api, run)
    return delay


def _late_trial(api: AirflowApi, desk: Desk, home: Path, day: date, chance: random.Random) -> float:
    """The day is carried forward at the due time, and the rate comes afterwards."""
    set_clock(home, desk.bnm, f"{day} 10:10")
    finish(api, api.trigger("myor_publish"))
    waiting = "/dags/myor_keep_looking/dagRuns/~/taskInstances?state=deferred"
    wait_until(lambda: api.call("GET", waiting)["total_entries"], "the run that keeps looking")
    time.sleep(chance.uniform(2, 2 + load_settings().look_seconds / 4))
    desk.bnm.set_rate(KUALA_LUMPUR.add(day, -1), f"2.{day.day + 60}")
    delay = _seconds_until_exported(home, day, version=2)
    running = "/dags/myor_keep_looking/dagRuns?state=running"
    wait_until(lambda: not api.call("GET", running)["total_entries"], "that run to end")
    return delay


def _seconds_until_exported(home: Path, day: date, version: int) -> float:
    visible = time.perf_counter()
    while read_identity(home / "exports/MYOR/latest")[1:3] != (day, version):
        if time.perf_counter() - visible > 120:
            raise TimeoutError(f"Version {version} of {day} was not exported.")
        time.sleep(0.05)
    return time.perf_counter() - visible


def _summary(delays: list[float]) -> str:
    return f"worst {max(delays):.1f} s, median {statistics.median(delays):.1f} s"


def _get(api: AirflowApi, path: str) -> None:
    api.session.get(f"{api.url}/myor/{path}").raise_for_status()
