"""The nightly DAG on a Celery worker, with the Compose file's settings and roles."""

import pytest

from tests.support.housekeeping import check_a_night_of_housekeeping
from tests.support.runs import finish, remember

pytestmark = pytest.mark.celery


def test_a_night_of_housekeeping(stack):
    api, home = stack.api(), stack.folder / "state"
    remember(home, disk_alert_percent=100)
    assert finish(api, api.trigger("myor_publish"))[0] == "success"
    metadata = stack.environment("worker")["AIRFLOW__DATABASE__SQL_ALCHEMY_CONN"].replace("+psycopg2", "")
    check_a_night_of_housekeeping(api, home, stack.folder / "airflow/logs", metadata)
