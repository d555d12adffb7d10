"""From a commit to its files at fifty consumers, five of them dead, through a real Airflow."""

import os
import socket
import statistics
import time
from collections.abc import Iterator
from datetime import date

from benchmarks.measure import Figure
from benchmarks.rehearsal import rehearsal
from myor import KUALA_LUMPUR
from myor.host.local import LOOPBACK
from myor.services.airflow import LocalAirflow
from myor.services.loopback import wait_until
from myor.settings import load_settings
from tests.support.cli import myor_process
from tests.support.consumers import declare, running_s3, running_sshd
from tests.support.desk import Desk
from tests.support.runs import finish, remember, set_clock

DAYS = KUALA_LUMPUR.business_days(date(2026, 10, 8), date(2026, 10, 15))
LAYOUTS = ("standard", "strata", "ore")
ALIVE = 45


def run() -> Iterator[Figure]:
    # The dead ones accept a connection and never answer, which is the worst way to be dead.
    with (
        rehearsal() as (desk, home),
        running_sshd() as sshd,
        running_s3() as (aws, _),
        socket.create_server((LOOPBACK, 0)) as silent,
    ):
        places = [
            *(sshd.keys("/in", port=silent.getsockname()[1]) for _ in range(5)),
            *(sshd.keys(sshd.new_folder()) for _ in range(20)),
            *({"to": f"s3://rates/{n}"} for n in range(5)),
            *({} for _ in range(20)),
        ]
        keys = [{"layout": LAYOUTS[n % 3], "from": "2026-10-01", **place} for n, place in enumerate(places)]
        declare(home, **{f"consumer{n}": each for n, each in enumerate(keys)})
        os.environ.update(aws)
        desk.at("2026-10-07 12:00").publish()
        desk.export()
        del os.environ["MYOR_NOW"]  # the services read the clock from the file, where it can be moved
        remember(home, schedule=False, now=desk.bnm.now.isoformat())
        myor_process("deliver")
        airflow = LocalAirflow(load_settings())
        airflow.start(lambda message: None)
        api, delays = airflow.api(), []
        for day in DAYS:
            set_clock(home, desk.bnm, f"{day} 10:00")
            publication = api.trigger("myor_publish")
            delays.append(_seconds_to_serve(desk, day))
            finish(api, publication)
            running = "/dags/myor_deliver/dagRuns?state=running&state=queued"
            wait_until(lambda running=running: not api.call("GET", running)["dag_runs"], "the deliveries")
    measured = f"worst {max(delays):.1f} s, median {statistics.median(delays):.1f} s"
    what = f"Commit to the last receipt, 50 consumers with 5 dead, {len(delays)} trials"
    yield Figure(what, measured, "10 s", max(delays) <= 10)


def _seconds_to_serve(desk: Desk, day: date) -> float:
    def wait_for(statement: str) -> float:
        started = time.perf_counter()
        while not store.value(statement, day):
            if time.perf_counter() - started > 120:
                raise TimeoutError(statement)
            time.sleep(0.05)
        return time.perf_counter()

    with desk.open() as store:
        committed = wait_for("SELECT true FROM ledger.versions WHERE publication_date = %s")
        return wait_for(f"SELECT count(*) = {ALIVE} FROM ledger.receipts WHERE through_date = %s") - committed
