import pytest

from tests.support.api import api_of


@pytest.fixture
def site(desk):
    """The pages of `myor serve`, on a login that can read only `published`."""
    with desk.open():
        pass
    with api_of(desk) as served:
        yield served
