import pytest

from tests.support.console import console_client


@pytest.fixture
def client():
    return console_client()
