"""The stacks. Only one runs at a time. Their clones and logs stay in .pytest_cache/d/compose."""

import os
from contextlib import contextmanager

import pytest

from tests.compose.certificates import make_certificates
from tests.compose.stack import SUBNET, Stack, run
from tests.support.data import ROOT


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("compose"):
            item.add_marker(pytest.mark.allow_hosts(["127.0.0.1", "::1", SUBNET]))


@pytest.fixture(scope="session")
def workplace(processes, pytestconfig):
    run(ROOT / "scripts/make-bases")
    folder = pytestconfig.cache.mkdir("compose")
    (folder / "tls").mkdir(exist_ok=True)
    make_certificates(folder / "tls")
    return folder


@pytest.fixture(scope="session")
def own_stack(workplace):
    """With TEST_KEEP_STACK=1 a stack is left running, and the next run goes on with it."""

    @contextmanager
    def opened(name, kind=Stack):
        stack, keep = (
            kind(name, workplace / name, workplace / "tls/authority.crt"),
            os.environ.get("TEST_KEEP_STACK"),
        )
        if not keep:
            stack.remove()
        try:
            yield stack
        finally:
            stack.keep_logs()
            if not keep:
                stack.remove()

    return opened
