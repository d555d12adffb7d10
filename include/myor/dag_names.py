"""The DAGs' ids, titles and addresses, which the DAG files, the alerts and the console all take from here."""

from urllib.parse import quote

from myor.settings import Settings

BACKFILL = "myor_backfill"
RESTATE = "myor_restate"
ACCEPT = "myor_accept"
CALENDAR = "myor_calendar"
CALENDAR_IMPORT = "myor_calendar_import"
BONDS_PUBLISH = "myor_bonds_publish"
DELIVER = "myor_deliver"
WATCHDOG = "myor_watchdog"
HOUSEKEEPING = "myor_housekeeping"

# By a DAG's id, or by the job of a DAG that each benchmark has.
TITLES = {
    "publish": "{benchmark}: publish",
    "revision_check": "{benchmark}: check for a revision",
    "keep_looking": "{benchmark}: keep looking",
    "republish": "{benchmark}: republish",
    BACKFILL: "Backfill history and missed days",
    RESTATE: "Restate final days",
    ACCEPT: "Accept a discrepancy",
    CALENDAR: "Calendar: close or open a day",
    CALENDAR_IMPORT: "Calendar: import a year's holidays",
    BONDS_PUBLISH: "Bonds: publish",
    DELIVER: "Deliver to consumers",
    WATCHDOG: "Watchdog",
    HOUSEKEEPING: "Housekeeping",
}


def dag_id(benchmark: str, job: str) -> str:
    """Such as myor_i_publish."""
    return f"{benchmark.lower().replace('-', '_')}_{job}"


def title(dag: str, benchmark: str | None = None) -> str:
    """What Airflow's pages call it. A DAG that each benchmark has needs the `benchmark`."""
    if dag in TITLES or benchmark is None:
        return TITLES[dag]
    return TITLES[dag.removeprefix(dag_id(benchmark, ""))].format(benchmark=benchmark)


def named(dag: str, benchmark: str | None = None) -> str:
    """For a message. An operator sees the title in Airflow's pages, and the id in its logs and commands."""
    return f'the DAG "{title(dag, benchmark)}" ({dag})'


def run_path(run_id: str) -> str:
    """The page of a run that is recorded as dag_id/run_id."""
    dag, _, run = run_id.partition("/")
    return f"/dags/{dag}/runs/{quote(run, safe='')}"


def link(settings: Settings, run_id: str | None) -> str | None:
    """The run's page, or the console where no run is behind the event."""
    if settings.ui_url is None:
        return None
    return settings.ui_url.rstrip("/") + (run_path(run_id) if run_id else "/myor/")
