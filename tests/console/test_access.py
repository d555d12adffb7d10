import pytest

from myor.console.app import create_app
from tests.support.console import console_client


def test_a_login_that_may_not_read_the_dags_gets_nothing_from_any_route():
    client = console_client(role=None)
    routes = [
        (method, path) for path, methods in create_app().openapi()["paths"].items() for method in methods
    ]
    assert len(routes) >= 10
    for method, path in routes:
        reply = client.request(method, path.replace("{", "").replace("}", ""))
        assert (reply.status_code, reply.text[:32]) == (403, "Your login may not read the DAGs"), path


@pytest.mark.parametrize(
    ("headers", "refused"),
    [
        ({"Sec-Fetch-Site": "cross-site"}, True),
        ({"Sec-Fetch-Site": "same-site", "Origin": "http://127.0.0.1:9"}, True),
        ({"Origin": "http://127.0.0.1:9"}, True),
        ({"Origin": "null"}, True),
        ({"Cookie": "_token=x"}, True),
        ({"Sec-Fetch-Site": "same-origin", "Cookie": "_token=x"}, False),
        ({"Origin": "http://127.0.0.1", "Cookie": "_token=x"}, False),
        ({"Authorization": "Bearer x"}, False),
    ],
)
def test_only_the_consoles_own_pages_may_post_with_the_login_cookie(client, headers, refused):
    reply = client.post("/history", headers=headers)
    assert (reply.status_code, "did not come from" in reply.text) == (
        (403, True) if refused else (405, False)
    )
