"""The Airflow DAG that looks after the installation each night."""

from myor import dag_names
from myor.orchestration import housekeeping
from myor.orchestration.dag_factory import myor_dag
from myor.settings import load_settings

NOTES = """
Backs up and checks the store at 02:30 every night, and removes Airflow's old logs and runs.

Trigger it to back up and verify now.

It also sends an alert when a disk is nearly full. It never changes a published figure, so you can always trigger it.

If a task is red, its log names the cause.

- `back_up`: There is no backup of today. The disk may be full, or a program may be missing.
- `prove_restore`: The newest backup could not be restored in the weekly trial. Do not rely on that backup.
- `verify`: A row or a file is not as it was published. For a file, run `myor export`. For a row, restore a backup.
- `trim_logs` or `trim_run_history`: Old logs or runs were not removed. This only costs disk space.

Old backups are removed only when `back_up`, `prove_restore` and `verify` are all green.
"""

schedule = "30 2 * * *" if load_settings().schedule else None
with myor_dag(dag_names.HOUSEKEEPING, NOTES, schedule=schedule, max_active_runs=1):
    housekeeping.check_disks()
    housekeeping.trim_logs()
    housekeeping.trim_run_history()
    backed_up = housekeeping.back_up()
    [
        backed_up,
        backed_up >> housekeeping.prove_restore(),
        housekeeping.verify(),
    ] >> housekeeping.remove_old_backups()
