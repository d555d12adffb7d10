"""What the DAG files share when they are parsed: default arguments, schedules and form fields."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from airflow.sdk import DAG, Param
from airflow.sdk.exceptions import AirflowNotFoundException

from myor.dag_names import title
from myor.errors import MyorError
from myor.orchestration.runtime import airflow_settings, log, report_failure
from myor.orchestration.timetable import BusinessDayTimetable
from myor.rates.kuala_lumpur import ZONE
from myor.settings import load_settings
from myor.store import declared_days
from myor.store.database import connect
from myor.store.embedded import EmbeddedServer


def myor_dag(
    dag_id: str,
    notes: str,
    *,
    benchmark: str | None = None,
    schedule: BusinessDayTimetable | str | None = None,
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
    return BusinessDayTimetable(times, _declared_days(), grace_minutes)


def _declared_days() -> dict[date, str | None]:
    """Without the store the DAGs must still load. Their tasks check the stored calendar in any case."""
    try:
        settings = airflow_settings()
        if not settings.database_url and not EmbeddedServer(settings.home).is_running():
            return {}
        with connect(settings, read_only=True) as store:
            return declared_days.overrides(store)
    except (MyorError, AirflowNotFoundException) as error:
        log.warning("Scheduling without the operators' calendar entries: %s", error)
        return {}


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
