import pytest

from tests.support.alerts import listening_for_alerts


@pytest.fixture
def mail(desk):
    """A mail server for deliveries and notices. Alerts go to its webhook."""
    with listening_for_alerts() as received:
        desk.set(**received.settings | {"alert_to": ""})
        yield received
