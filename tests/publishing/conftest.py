import pytest

from tests.support.july import SOURCES, July


@pytest.fixture
def july(desk, postgres):
    """MYOR was 3.00 for Tuesday 2025-07-08, which is published, and 2.78 for Wednesday. It is 10:00 on Thursday."""
    desk.bnm.start_history("2025-06-16")
    postgres.fill(desk.url, lambda: desk.at("2025-07-09 12:00").publish())
    return desk.at("2025-07-10 10:00")


@pytest.fixture(params=[SOURCES, SOURCES[::-1]], ids=["api first", "portal first"])
def mirrored(july, request):
    """The same morning, played once with each source in the part of `one`."""
    return July(july, *request.param)
