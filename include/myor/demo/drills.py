"""Bad mornings for a team to practise on. Each is staged on the demo's next business day, with made-up rates."""

import shutil
import time
from datetime import date, timedelta
from enum import StrEnum

from myor.dag_names import dag_id
from myor.delivery.sending import deliver
from myor.demo.home import advance_clock, save_settings
from myor.demo.stand_in import Fault, Scenario, scenario_rows
from myor.errors import MyorError
from myor.formatting import Tell
from myor.publishing.current import stored_calendar
from myor.publishing.daily.attempt import attempt_publication
from myor.publishing.exports.folders import export
from myor.publishing.timing import REVISION_WATCH, at
from myor.rates.calendar import Calendar
from myor.services.airflow_api import AirflowApi
from myor.services.loopback import wait_until
from myor.settings import load_settings
from myor.store.database import connect
from myor.store.ledger import BONDS, Authority
from myor.store.versions import latest_days

_LATE_MINUTES = 5
_MOMENT = timedelta(seconds=5)
_DEMO_AUTHORITY = Authority("demo", "cli")


class Drill(StrEnum):
    LATE = "late"
    DISAGREE = "disagree"
    OUTAGE = "outage"
    HOLIDAY = "holiday"


_BRIEFINGS = {
    Drill.LATE: (
        "BNM has not posted MYOR, so yesterday's rate was carried forward. By telephone BNM gives {rate}%. "
        f"Its site will show that in {_LATE_MINUTES} minutes, and myor then publishes it by itself."
    ),
    Drill.DISAGREE: "BNM's API and portal give different rates, so MYOR is held. By telephone BNM gives {rate}%.",
    Drill.OUTAGE: "BNM's API and portal are both down, so MYOR is late. By telephone BNM gives {rate}%.",
    Drill.HOLIDAY: (
        "The government made {holiday} a holiday at short notice, and nobody declared it. That day's rates were "
        "carried forward, and publishing has now stopped."
    ),
}


def stage_drill(api: AirflowApi, drill: Drill, tell: Tell) -> str:
    """Plays the morning through the real DAG, up to where a person is needed. Returns what to tell that person."""
    tell(f"Finishing the demo's day, and staging the drill `{drill}` on the next ...")
    scenario = _end_the_fault()
    _finish_the_day()
    day = _calendar().add(load_settings().clock().date(), 1)
    _publish_bonds_before(day)
    holiday = None
    if drill is Drill.HOLIDAY:
        holiday, day = day, _calendar().add(day, 1)
        scenario.holidays.add(holiday)
        scenario.save()
        for benchmark in load_settings().published_benchmarks():
            advance_clock(at(holiday, benchmark.required_feed.due_time) + _MOMENT)
            _publish(benchmark.name)
    else:
        scenario.fault = Fault.model_validate({"kind": drill.value, "day": day})
        scenario.save()
    feed = load_settings().benchmark("MYOR").required_feed
    # Rates that disagree are held at once. In the other drills the DAG would wait until the due time.
    advance_clock(at(day, feed.release_time if drill is Drill.DISAGREE else feed.due_time) + _MOMENT)
    save_settings(two_person_rule=True)
    run = api.trigger(dag_id("MYOR", "publish"))
    wait_until(lambda: api.task_states(run).get("publish") in ("success", "failed"), "the drill's run")
    if scenario.fault and drill is Drill.LATE:
        scenario.fault.ends_at = time.time() + 60 * _LATE_MINUTES
        scenario.save()
    rows = scenario_rows("MYOR", scenario, day)
    briefing = _BRIEFINGS[drill].format(rate=rows[max(rows)]["reference_rate"], holiday=holiday)
    return (
        f"It is {load_settings().clock():%H:%M on %A %Y-%m-%d}. {briefing}\n"
        "Get the right figures out from the console. One login asks for a change, and another approves it."
    )


def stage_revision() -> None:
    """BNM revises the MYOR of the demo's day, and the clock moves to the end of the first check."""
    scenario, settings = _end_the_fault(), load_settings()
    _publish("MYOR")  # a drill may have left nothing to revise
    today = settings.clock().date()
    scenario.revised.add(today)
    scenario.save()
    advance_clock(at(today, settings.benchmark("MYOR").required_feed.revision_checks[0]) + REVISION_WATCH)


def _end_the_fault() -> Scenario:
    scenario = Scenario.load()
    scenario.fault = None
    scenario.save()
    return scenario


def _calendar() -> Calendar:
    with connect(load_settings()) as store:
        return stored_calendar(store, "MYOR")


def _finish_the_day() -> None:
    settings = load_settings()
    for benchmark in settings.published_benchmarks():
        advance_clock(at(settings.clock().date(), benchmark.required_feed.release_time) + _MOMENT)
        _publish(benchmark.name)


def _publish(benchmark: str) -> None:
    with connect(load_settings()) as store:
        outcome = attempt_publication(store, store.settings.benchmark(benchmark), _DEMO_AUTHORITY)
        export(store, benchmark)
        deliver(store, _DEMO_AUTHORITY)
    if outcome.stop:
        raise MyorError(f"The last drill is not finished, so finish it in the console first. {outcome.stop}")


def _publish_bonds_before(day: date) -> None:
    """Repeats the last made-up prices, so that late bonds do not distract from the drill."""
    from myor.publishing.bonds.publish import publish_bonds  # loads pandas

    with connect(load_settings()) as store:
        (last,), inbox = latest_days(store, BONDS, 1), store.settings.inbox
        for each in _calendar().business_days(last, day)[1:-1]:
            shutil.copytree(inbox / str(last), inbox / str(each), dirs_exist_ok=True)
            prices = inbox / str(each) / "prices.csv"
            prices.write_text(prices.read_text("utf-8").replace(str(last), str(each)), "utf-8")
            advance_clock(at(each, store.settings.bonds_time))
    with connect(load_settings()) as store:
        if stop := publish_bonds(store, _DEMO_AUTHORITY).stop:
            raise stop
        export(store, BONDS)
