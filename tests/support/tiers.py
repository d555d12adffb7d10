"""Marks as `unit` every test whose fixtures start no process, and holds those tests to that."""

import subprocess
from unittest import mock

import pytest


@pytest.fixture(scope="session")
def processes():
    """Asked for by every fixture and test that starts a database, a browser or any other process."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "processes" not in item.fixturenames and not any(
            map(item.get_closest_marker, ("slow", "compose"))
        ):
            item.add_marker("unit")


def _refuse(_, command, *__, **___):
    pytest.fail(f"A unit test started {command}. Ask for the fixture `processes`, or run it in this process.")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    if not item.get_closest_marker("unit"):
        return (yield)
    with mock.patch.object(subprocess.Popen, "_execute_child", _refuse):
        return (yield)


pytest_runtest_setup = pytest_runtest_call
