"""Keeps any one container or database host from holding the day up."""

from typing import Any

from sqlalchemy import Engine, event

from myor.dag_names import BONDS_PUBLISH, DELIVER, WATCHDOG
from myor.store.failover import connect_to_primary


@event.listens_for(Engine, "do_connect")
def connect(dialect: Any, record: Any, arguments: list[Any], options: dict[str, Any]) -> Any:
    """Celery connects anew for each look at its results, so a dead host would stall the scheduler."""
    return connect_to_primary(*arguments, **options) if dialect.driver == "psycopg2" else None


def task_policy(task: Any) -> None:
    """The DAGs that finish a stalled day run in the scheduler's container, and need no Redis, worker or balancer."""
    if task.dag_id in (WATCHDOG, DELIVER, BONDS_PUBLISH) or task.dag_id.endswith("_keep_looking"):
        task.executor = "LocalExecutor"
