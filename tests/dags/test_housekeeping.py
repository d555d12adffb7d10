from airflow.dag_processing.dagbag import DagBag

from tests.support.data import ROOT


def test_it_runs_every_night_in_kuala_lumpur_and_removes_backups_only_after_a_good_one():
    dag = DagBag(ROOT / "dags/myor_housekeeping.py").dags["myor_housekeeping"]
    assert (dag.timetable.expression, dag.timezone.name) == ("30 2 * * *", "Asia/Kuala_Lumpur")
    assert dag.get_task("remove_old_backups").upstream_task_ids == {"back_up", "verify"}
