"""The nightly DAG under the services of `myor up`."""

import pytest

from myor.host.local import free_port
from myor.services.airflow import LocalAirflow
from myor.services.loopback import wait_until
from myor.settings import load_settings
from tests.support.alerts import listening_for_alerts
from tests.support.housekeeping import check_a_night_of_housekeeping, run_housekeeping
from tests.support.runs import PATIENCE, remember

pytestmark = pytest.mark.slow


def test_a_good_night_and_then_one_with_an_altered_row_and_a_full_disk(running_desk, home, own_server):
    running_desk.export()
    with listening_for_alerts() as alerts:
        remember(home, schedule=False, ui_port=free_port(), disk_alert_percent=100, **alerts.settings)
        airflow = LocalAirflow(load_settings())
        try:
            airflow.start(print)
            versions = running_desk.version_count()
            check_a_night_of_housekeeping(
                airflow.api(), home, home / "airflow/logs", own_server.url("airflow")
            )
            assert (alerts.posts, running_desk.version_count()) == ([], versions)

            remember(home, disk_alert_percent=1)
            running_desk.tamper(
                "fixings", "UPDATE ledger.fixings SET rate = 9 WHERE reference_date = '2026-10-12'"
            )
            _, states = run_housekeeping(airflow.api())
            assert (states["verify"], states["remove_old_backups"]) == ("failed", "upstream_failed")
            assert len(list((home / "backups").iterdir())) == 4
            (failure,) = wait_until(lambda: alerts.posted("failed"), "the alert", PATIENCE)
            assert "MYOR 2026-10-13 version 1" in failure["message"]
            assert "% full" in alerts.posted("disk_nearly_full")[0]["message"]
        finally:
            airflow.supervisor.stop()
