"""The demo: BNM's real history, replayed through the real DAGs on a rehearsal clock."""

import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import date, time, timedelta
from functools import partial

from myor.dag_names import BONDS_PUBLISH, DELIVER, dag_id
from myor.demo.consumers import declare_consumers, delivery_news
from myor.demo.drills import stage_revision
from myor.demo.home import DEMO_DAY, advance_clock, save_settings
from myor.errors import MyorError
from myor.formatting import Tell
from myor.host.local import LOOPBACK
from myor.publishing.timing import at
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.services.airflow import LocalAirflow
from myor.services.airflow_api import AirflowApi
from myor.services.api import api_service
from myor.services.loopback import wait_until
from myor.services.supervisor_config import Service
from myor.settings import load_settings
from myor.store.database import connect
from myor.store.ledger import BONDS
from myor.store.versions import latest_days

_BOND_HISTORY = timedelta(weeks=2)
_MADE_UP_BONDS = 60
_DELIVERY_SECONDS = 30


def run_demo(tell: Tell, show_rates: Callable[[], None], *, revise: bool = False) -> LocalAirflow:
    """Call `enter_demo` first. Whatever is already running or published is left as it is."""
    start_rehearsal()
    tell("Starting Postgres ...")
    with connect(load_settings()):
        airflow = LocalAirflow(load_settings())
    airflow.start(
        tell, lambda ports: [_replay_service(ports.reserve()), api_service(load_settings(), ports, tell)]
    )
    save_settings(ui_url=airflow.url)
    play_demo(airflow.api(), tell, show_rates, revise=revise)
    return airflow


def start_rehearsal() -> None:
    if load_settings().now is None:
        # Nothing is scheduled, so the real date starts no run. One person can play both parts of an approval.
        save_settings(schedule=False, two_person_rule=False, now=at(DEMO_DAY, time.min).isoformat())
    declare_consumers()


def play_demo(api: AirflowApi, tell: Tell, show_rates: Callable[[], None], *, revise: bool = False) -> None:
    runs = _publish_rates(api, tell)
    if revise:
        _finish(api, runs)
        _await_deliveries(api)
        stage_revision()
        tell("It is now the 14:00 check, and the stand-in for BNM has a made-up revision of MYOR ...")
        _finish(api, [api.trigger(dag_id("MYOR", "revision_check"))])
    show_rates()
    _finish(api, [*runs, *_publish_bonds(api, tell)])
    for line in _await_deliveries(api):
        tell(line)


def _await_deliveries(api: AirflowApi) -> list[str]:
    """A publication starts its delivery. The demo has no watchdog to start one that was missed, so this does."""
    with suppress(MyorError):
        wait_until(lambda: delivery_news() is not None, "the deliveries", _DELIVERY_SECONDS)
    if delivery_news() is None:
        wait_until(partial(api.ended, api.trigger(DELIVER)), "the deliveries")
    return delivery_news() or []


def _publish_rates(api: AirflowApi, tell: Tell) -> list[str]:
    """Returns the runs once they have committed. Their files are written a moment later."""
    runs = []
    for benchmark in load_settings().published_benchmarks():
        if not _is_published(benchmark.name):
            tell(f"Running the DAG that publishes {benchmark.name}, with its whole history ...")
            advance_clock(at(DEMO_DAY, benchmark.required_feed.release_time) + timedelta(seconds=5))
            runs.append(run := api.trigger(dag_id(benchmark.name, "publish")))
            # The clock must not move on to the next benchmark's hour before this one has committed.
            wait_until(partial(_has_committed, api, run), f"{benchmark.name} to be published")
    return runs


def _publish_bonds(api: AirflowApi, tell: Tell) -> list[str]:
    from myor.demo.made_up_bonds import fill_inbox  # loads pandas

    days = KUALA_LUMPUR.business_days(DEMO_DAY - _BOND_HISTORY, DEMO_DAY - timedelta(1))
    if _is_published(BONDS, days[-1]):
        return []
    tell("Running the DAG that publishes the bond indexes, on a made-up portfolio ...")
    fill_inbox(load_settings().inbox, days, _MADE_UP_BONDS)
    return [api.trigger(BONDS_PUBLISH)]


def _replay_service(port: int) -> Service:
    save_settings(bnm_api_url=f"http://{LOOPBACK}:{port}", bnm_portal_url=f"http://{LOOPBACK}:{port}")
    return Service("replay", [sys.executable, "-m", "myor.demo.stand_in", str(port)])


def _is_published(benchmark: str, through: date = DEMO_DAY) -> bool:
    with connect(load_settings()) as store:
        return any(day >= through for day in latest_days(store, benchmark, 1))


def _has_committed(api: AirflowApi, run: str) -> bool:
    state = api.task_states(run).get("publish")
    if state in ("failed", "upstream_failed"):
        _finish(api, [run])
    return state == "success"


def _finish(api: AirflowApi, runs: list[str]) -> None:
    for run in runs:
        if wait_until(partial(api.ended, run), "the demo's DAG runs to end") != "success":
            failed = ", ".join(task for task, state in api.task_states(run).items() if state == "failed")
            raise MyorError(
                f"The demo's task {failed} failed. Its log is at {api.url}{run.replace('dagRuns', 'runs')}."
            )
