import re
from datetime import time
from typing import get_args

import pytest
from airflow.dag_processing.dagbag import DagBag

from myor.orchestration.runtime import report_failure
from myor.orchestration.watchdog import dag_for
from myor.oversight.owed import Owed, Step
from tests.dags.table import PAGE, with_table
from tests.support.data import ROOT

SCHEDULES = {
    "myor_publish": [time(10)],
    "myor_i_publish": [time(12)],
    "myor_revision_check": [time(14), time(16)],
    "myor_i_revision_check": [time(14), time(16)],
    "myor_bonds_publish": [time(18)],
    "myor_watchdog": [time(10, 11), time(12, 11), time(16, 16), time(19, 1)],
    **dict.fromkeys(["myor_republish", "myor_i_republish", "myor_backfill", "myor_restate", "myor_calendar"]),
    **dict.fromkeys(["myor_keep_looking", "myor_i_keep_looking", "myor_accept", "myor_calendar_import"]),
    "myor_housekeeping": None,
    "myor_deliver": None,
}


def load():
    bag = DagBag(ROOT / "dags")
    assert bag.import_errors == {}
    return bag.dags


@pytest.fixture(scope="module")
def dags(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MYOR_HOME", str(tmp_path_factory.mktemp("home")))
        return load()


def test_the_manual_lists_every_dag(dags):
    page = PAGE.read_text()
    assert page == with_table(page, dags), "Run `python -m tests.dags.table`."
    assert all(f"| `{name}` |" in page for name in dags)


def test_no_task_has_an_id_that_airflow_made_up(dags):
    assert [name for dag in dags.values() for name in dag.task_ids if "__" in name] == []


def test_released_task_ids_stay(dags):
    after = {"export_files", "announce", "reconcile_with_bnm", "keep_looking"}
    released = {
        "myor_publish": {"wait_for_bnm", "publish", *after},
        "myor_revision_check": {
            "watch_bnm",
            "check_for_revision",
            "is_there_time_to_watch",
            "watch_again",
            *after,
        },
        "myor_keep_looking": {"look", *after},
        "myor_bonds_publish": {"wait_for_files", "publish", "export_files", "announce"},
        "myor_watchdog": {"alert_if_late"},
    }
    assert {name: tasks & set(dags[name].task_ids) for name, tasks in released.items()} == released


def test_the_watchdog_can_start_a_dag_for_every_kind_of_work_and_a_stuck_run_blocks_none(dags):
    work = [Owed(name, step, None) for name in ("MYOR", "MYOR-i", "bonds") for step in get_args(Step)]
    for name in filter(None, map(dag_for, work)):
        assert dags["myor_watchdog"].get_task(f"start_{name}").trigger_dag_id == name
        assert dags[name].max_active_runs > 1


def test_the_dags_and_their_schedules_load_without_making_a_database(home):
    assert {name: getattr(dag.timetable, "times", None) for name, dag in load().items()} == SCHEDULES
    assert not home.exists()


def test_every_dag_tells_the_person_on_call_what_red_means_and_alerts_on_it(dags):
    for dag in dags.values():
        assert re.search(r"\bred\b", dag.doc_md, re.IGNORECASE)
        assert dag.description
        assert not dag.catchup
        for task in dag.tasks:
            assert report_failure in task.on_failure_callback, (dag.dag_id, task.task_id)


def test_every_operators_change_goes_through_an_approval(dags):
    applying = [dag for dag in dags.values() if "apply" in dag.task_ids]
    assert len(applying) == 6
    assert all("approve" in dag.get_task("apply").upstream_task_ids for dag in applying)


def test_the_dags_load_while_the_store_is_down(monkeypatch):
    monkeypatch.setenv("MYOR_DATABASE_URL", "postgresql://127.0.0.1:1/myor")
    assert load().keys() == SCHEDULES.keys()


def test_housekeeping_runs_every_night_in_kuala_lumpur_and_removes_backups_only_after_a_good_one(dags):
    dag = dags["myor_housekeeping"]
    assert (dag.timetable.expression, dag.timezone.name) == ("30 2 * * *", "Asia/Kuala_Lumpur")
    assert dag.get_task("remove_old_backups").upstream_task_ids == {"back_up", "prove_restore", "verify"}
