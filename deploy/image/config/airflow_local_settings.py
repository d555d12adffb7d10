"""Runs the DAGs that finish a stalled day in the scheduler's own container.

They then need no Redis, no worker and no balancer, so no one container can hold the day up.
"""

from typing import Any


def task_policy(task: Any) -> None:
    if task.dag_id == "myor_watchdog" or task.dag_id.endswith("_keep_looking"):
        task.executor = "LocalExecutor"
