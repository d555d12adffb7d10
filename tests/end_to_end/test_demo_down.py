"""`make revise` and `make down`, on a demo of their own."""

import psutil
import pytest

from tests.support.data import rows
from tests.support.demo import processes_of

pytestmark = pytest.mark.slow


def test_a_revision_can_be_played_and_down_leaves_no_process_even_if_the_scheduler_has_died(demo):
    assert "MYOR  2026-10-15  version 2" in demo.run("demo", "--revise").stdout
    assert rows(demo.home / "exports/MYOR/2026-10-15/v2/fixings.csv")[0]["rate"] == "2.76"

    running = processes_of(demo)
    psutil.Process(demo.airflow.supervisor.programs()["scheduler"].pid).kill()
    assert demo.run("down").status == 0
    assert [each for each in running if each.is_running() and each.status() != psutil.STATUS_ZOMBIE] == []
    assert demo.run("down").stderr == "Nothing was running.\n"
