"""What the DAG files share when they are parsed: default arguments, schedules and form fields."""

import threading
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any, TypeVar

from airflow.sdk import DAG, AssetAny, Param, get_parsing_context

from myor.dag_names import title
from myor.errors import MyorError
from myor.orchestration.runtime import airflow_settings, log, report_failure
from myor.orchestration.timetable import BusinessDayTimetable
from myor.rates.kuala_lumpur import ZONE
from myor.settings import Settings, load_settings
from myor.store import declared_days
from myor.store.database import Store, connect
from myor.store.embedded import EmbeddedServer

Result = TypeVar("Result")

# Airflow gives a DAG file 30 s, and a file may read several times.
_PARSE_READ_SECONDS = 5


def myor_dag(
    dag_id: str,
    notes: str,
    *,
    benchmark: str | None = None,
    schedule: BusinessDayTimetable | AssetAny | str | None = None,
    form: dict[str, Param] | None = None,
    **options: Any,
) -> DAG:
    """`notes` are for the person on call; their first line is the DAG's description."""
    return DAG(
        dag_id,
        dag_display_name=title(dag_id, benchmark),
        description=notes.strip().partition("\n")[0],
        doc_md=notes,
        schedule=schedule,
        start_date=datetime(2021, 1, 1, tzinfo=ZONE),
        catchup=False,  # a run catches up missed days by itself
        params=form or {},
        **options,
        tags={"myor", *([benchmark] if benchmark else []), *(["form"] if form else [])},
        default_args={
            "owner": "myor",
            "retries": 2,
            "retry_delay": timedelta(seconds=10),
            "execution_timeout": timedelta(minutes=30),
            "on_failure_callback": report_failure,
        },
    )


def business_day_schedule(
    times: Sequence[time], grace_minutes: int | None = None
) -> BusinessDayTimetable | None:
    if not load_settings().schedule:
        return None
    # Without the store the DAGs must still load. Their tasks check the stored calendar in any case.
    declared: dict[date, str | None] = read_at_parse_time(declared_days.overrides, otherwise={})
    return BusinessDayTimetable(times, declared, grace_minutes)


def read_at_parse_time(read: Callable[[Store], Result], otherwise: Result) -> Result:
    """Reads the store for a schedule. Whatever goes wrong, the DAG file loads, and in time."""
    if get_parsing_context().dag_id:  # a task is starting, and needs no schedule
        return otherwise
    found = [otherwise]

    def read_store(settings: Settings) -> None:
        try:
            with connect(settings, read_only=True) as store:
                found.append(read(store))
        except (MyorError, OSError) as error:
            log.warning("Scheduling without the store: %s", error)

    try:
        settings = airflow_settings()
    except Exception as error:  # looking up a Connection can fail in many ways
        log.warning("Scheduling without the store: %s", error)
        return otherwise
    if settings.database_url or EmbeddedServer(settings.home).is_running():
        (reader := threading.Thread(target=read_store, args=[settings], daemon=True)).start()
        reader.join(_PARSE_READ_SECONDS)
    return found[-1]


def reason_field(*, required: bool = True) -> Param:
    description = "Published with the change, so write it for the banks that will read it."
    if required:
        return Param(None, type=["string"], minLength=1, title="Reason", description=description)
    return optional_text("Reason", f"Required with a rate or a confirmation. {description}")


def rate_field(description: str) -> Param:
    """Text, because a number in a form would pass through a float."""
    return optional_text("Rate, in percent", description, pattern=r"^\s*(-?\d+(\.\d+)?)?\s*$")


def optional_text(title: str, description: str, **schema: Any) -> Param:
    return Param(None, type=["null", "string"], title=title, description=description, **schema)


def date_field(title: str, description: str) -> Param:
    return optional_text(title, description, format="date")
