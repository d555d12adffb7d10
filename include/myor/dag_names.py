"""The DAGs' ids and addresses, which the alerts and the console link to."""

from urllib.parse import quote

from myor.settings import Settings

BACKFILL = "myor_backfill"
RESTATE = "myor_restate"
ACCEPT = "myor_accept"
CALENDAR = "myor_calendar"
CALENDAR_IMPORT = "myor_calendar_import"
BONDS_PUBLISH = "myor_bonds_publish"
WATCHDOG = "myor_watchdog"
HOUSEKEEPING = "myor_housekeeping"


def dag_id(benchmark: str, job: str) -> str:
    """Such as myor_i_publish."""
    return f"{benchmark.lower().replace('-', '_')}_{job}"


def run_path(run_id: str) -> str:
    """The page of a run that is recorded as dag_id/run_id."""
    dag, _, run = run_id.partition("/")
    return f"/dags/{dag}/runs/{quote(run, safe='')}"


def link(settings: Settings, run_id: str | None) -> str | None:
    """The run's page, or the console where no run is behind the event."""
    if settings.ui_url is None:
        return None
    return settings.ui_url.rstrip("/") + (run_path(run_id) if run_id else "/myor/")
