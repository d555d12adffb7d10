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
def log_in(demo):
    """Gives an operator with the console open inside Airflow."""
    operators = []

    def operator(user, **options):
        operators.append(Operator(browser, demo.airflow, user, **options))
        return operators[-1]

    with chromium() as browser:
        yield operator
        assert [complaint for each in operators for complaint in each.complaints] == []


@pytest.fixture(scope="module")
def people(log_in):
    return [log_in("admin", color_scheme="dark"), log_in("approver")]
