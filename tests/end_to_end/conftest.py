from pathlib import Path

import pytest

from tests.support import airflow
from tests.support.browser import Operator, chromium
from tests.support.demo import running_demo


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker runs all of these, so that only one Airflow runs at a time."""
    for item in items:
        if Path(__file__).parent in item.path.parents and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group("airflow"))


@pytest.fixture(scope="session")
def airflow_template(postgres):
    airflow.create_template(postgres)


@pytest.fixture(scope="module")
def demo(processes, tmp_path_factory):
    with running_demo(tmp_path_factory.mktemp("a newcomer's home")) as running:
        yield running


@pytest.fixture(scope="module")
def people(demo):
    """Two operators, each logged in with the console open inside Airflow."""
    with chromium() as browser:
        found = [
            Operator(browser, demo.airflow, "admin", color_scheme="dark"),
            Operator(browser, demo.airflow, "approver"),
        ]
        yield found
        assert [each.complaints for each in found] == [[], []]
