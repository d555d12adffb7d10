import gc
import os
import tempfile
import time

import pytest
from hypothesis import settings

from myor.store.embedded import EmbeddedServer
from tests.support.bnm import FakeBnm
from tests.support.data import ROOT
from tests.support.desk import Desk
from tests.support.postgres import running_postgres

pytest_plugins = ["tests.support.tiers"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Nothing listens on port 1, so a test that forgets its replay server fails without leaving the machine.
NOWHERE = "http://127.0.0.1:1"


def pytest_configure(config):
    gc.set_threshold(50_000)
    for name in [name for name in os.environ if name.startswith(("MYOR_", "AIRFLOW"))]:
        del os.environ[name]
    os.environ.update(MYOR_BNM_API_URL=NOWHERE, MYOR_BNM_PORTAL_URL=NOWHERE)
    # Without bytecode every process that a test starts would compile the package again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # Here it is still yesterday when BNM publishes, which exposes any use of the host's date.
    os.environ["TZ"] = "America/Los_Angeles"
    time.tzset()
    # Importing Airflow writes to its home, which must not be the developer's.
    folder = tempfile.TemporaryDirectory(prefix="myor-airflow-")
    config.add_cleanup(folder.cleanup)
    os.environ.update(
        AIRFLOW_HOME=folder.name,
        AIRFLOW__CORE__LOAD_EXAMPLES="false",
        AIRFLOW__CORE__PLUGINS_FOLDER=str(ROOT / "plugins"),
    )


def pytest_collection_finish():
    # Airflow, pandas and the rest leave millions of objects, which every full collection would walk again.
    gc.freeze()


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    path = tmp_path / "myor home"
    monkeypatch.setenv("MYOR_HOME", str(path))
    return path


@pytest.fixture(scope="session")
def postgres(processes):
    with running_postgres() as server:
        yield server


@pytest.fixture
def bnm():
    with FakeBnm() as server:
        yield server


@pytest.fixture
def desk(postgres, bnm, home, monkeypatch):
    """An empty rehearsal database, a stand-in for BNM, and a clock to move."""
    with postgres.new_database() as url:
        yield Desk(url, bnm, home, monkeypatch)


@pytest.fixture
def own_server(processes, home):
    """The embedded server of this test's home, stopped afterwards."""
    yield EmbeddedServer(home)
    EmbeddedServer(home).stop()


@pytest.fixture
def running_desk(desk, postgres):
    """MYOR published from 2026-09-01 through Tuesday 2026-10-13, and the clock at 10:00 the next day."""
    desk.bnm.start_history("2026-09-01")
    postgres.fill(desk.url, lambda: desk.at("2026-10-13 10:00").publish())
    return desk.at("2026-10-14 10:00")


@pytest.fixture
def history_desk(desk, postgres):
    """All of MYOR's real history published, and the clock at 12:00 on 2026-10-15."""
    postgres.fill(desk.url, lambda: desk.publish())
    return desk
