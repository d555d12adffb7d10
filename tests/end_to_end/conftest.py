import pytest

BROKEN_STORIES = set()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """A grouped module is one story. After a failure its later steps would only wait in vain."""
    if item.module in BROKEN_STORIES:
        pytest.skip("an earlier step of this story failed")
    try:
        return (yield)
    except BaseException as error:
        if item.get_closest_marker("xdist_group") and not isinstance(error, pytest.skip.Exception):
            BROKEN_STORIES.add(item.module)
        raise
