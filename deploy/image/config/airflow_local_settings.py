"""Runs the DAGs that finish a stalled day in the scheduler's own container.

They then need no Redis, no worker and no balancer, so no one container can hold the day up.
"""

from typing import Any

from myor.dag_names import BONDS_PUBLISH, DELIVER, WATCHDOG


def task_policy(task: Any) -> None:
    if task.dag_id in (WATCHDOG, DELIVER, BONDS_PUBLISH) or task.dag_id.endswith("_keep_looking"):
        task.executor = "LocalExecutor"
