import pytest

from tests.support.api import api_of


@pytest.fixture
def api(running_desk):
    """With the publication of Wednesday 2026-10-14 just out."""
    running_desk.publish()
    with api_of(running_desk) as served:
        yield served
