"""Drives a real Airflow through its API, and moves the clock that its tasks read."""

from datetime import datetime
from urllib.parse import unquote

from dotenv import set_key

from myor.rates.kuala_lumpur import ZONE
from myor.services.loopback import wait_until
from myor.settings import SETTINGS_FILE

# Only a run that is stuck takes this long, even on a slow machine under load.
PATIENCE = 600


def remember(home, **settings):
    """Changes settings under running services."""
    home.mkdir(parents=True, exist_ok=True)
    for name, value in settings.items():
        set_key(home / SETTINGS_FILE, f"MYOR_{name.upper()}", str(value))


def set_clock(home, bnm, moment):
    now = datetime.fromisoformat(moment).replace(tzinfo=ZONE)
    bnm.now = now
    remember(home, now=now.isoformat())


def finish(api, run):
    """The run's state, and its tasks' states."""
    return wait_until(lambda: api.ended(run), run, PATIENCE), api.task_states(run)


def reach(api, run, task, state):
    wait_until(
        lambda: api.task_states(run).get(task) == state or api.ended(run), f"{task} of {run}", PATIENCE
    )
    assert api.task_states(run)[task] == state, api.task_states(run)


def await_approver(airflow, run):
    """Airflow fails an approval that is answered before its scheduler has seen the task pause.

    No person is that quick, but a test is.
    """
    reach(airflow.api(), run, "approve", "awaiting_input")
    seen = f"task_id=approve, run_id={unquote(run.rpartition('/')[2])}"
    wait_until(lambda: seen in airflow.supervisor.log("scheduler").read_text(), "the scheduler", PATIENCE)


def answer(airflow, user, run, choice="Approve"):
    """Answers the approval step as that user, and returns the preview that it showed."""
    await_approver(airflow, run)
    api = airflow.api(user)
    path = f"{run}/taskInstances/approve/-1/hitlDetails"
    preview = api.call("GET", path)["body"]
    api.call("PATCH", path, {"chosen_options": [choice], "params_input": {}})
    return preview
