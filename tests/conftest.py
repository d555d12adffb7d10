import os
import time

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Nothing listens on port 1, so a test that forgets its replay server fails without leaving the machine.
NOWHERE = "http://127.0.0.1:1"


def pytest_configure():
    for name in [name for name in os.environ if name.startswith(("MYOR_", "AIRFLOW"))]:
        del os.environ[name]
    os.environ.update(MYOR_BNM_API_URL=NOWHERE, MYOR_BNM_PORTAL_URL=NOWHERE)
    # Here it is still yesterday when BNM publishes, which exposes any use of the host's date.
    os.environ["TZ"] = "America/Los_Angeles"
    time.tzset()


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    path = tmp_path / "myor home"
    monkeypatch.setenv("MYOR_HOME", str(path))
    return path
