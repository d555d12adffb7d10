"""The Airflow DAG that looks after the installation each night."""

from myor import dag_names
from myor.orchestration import housekeeping
from myor.orchestration.dag_factory import myor_dag
from myor.settings import load_settings

NOTES = """
Backs up and verifies the store at 02:30 every night, and removes Airflow's old logs and runs.

It also alerts when a disk is nearly full. It never changes a published figure, so it is always safe to trigger.

If a task is red:

- `back_up`: there is no backup of today. The log names the cause, such as a full disk or a missing program.
- `verify`: a row or a file is not as it was published, and the log names each one. `myor export` repairs files. If a
  row was altered, restore a backup.
- `trim_logs` or `trim_run_history`: old logs or runs still take up disk space. Correct the cause within a few days.

Old backups are removed only when `back_up` and `verify` are both green.
"""

schedule = "30 2 * * *" if load_settings().schedule else None
with myor_dag(dag_names.HOUSEKEEPING, "Housekeeping", NOTES, schedule=schedule, max_active_runs=1):
    housekeeping.check_disks()
    housekeeping.trim_logs()
    housekeeping.trim_run_history()
    [housekeeping.back_up(), housekeeping.verify()] >> housekeeping.remove_old_backups()
