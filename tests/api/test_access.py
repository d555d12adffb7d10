import requests

from myor.settings import Settings
from myor.store.database import connect
from myor.web.routes import ROUTES
from tests.support.api import TOKEN, api_in_thread, api_of
from tests.support.logins import login_url


def test_every_route_but_the_health_check_needs_a_token(api):
    paths = [path.replace("{benchmark}", "MYOR") for path in api.get("/openapi.json").json()["paths"]]
    answers = {
        path: requests.get(api.url + path).status_code
        for path in [*paths, *ROUTES, "/static/site.css", "/openapi.json", "/docs", "/nothing"]
    }
    assert answers.pop("/healthz") == 200
    assert set(answers.values()) == {401}
    for wrong in [
        "",
        "Bearer",
        "Bearer  ",
        f"Bearer {TOKEN[:-1]}",
        f"Bearer {TOKEN}x",
        TOKEN,
        "Bearer é",
        "Basic é",
    ]:
        assert api.get("/v1/MYOR/latest", {"Authorization": wrong}).status_code == 401
    for right in [f"bearer {TOKEN}", "Bearer another"]:
        assert api.get("/v1/MYOR/latest", {"Authorization": right}).status_code == 200
    assert requests.get(f"{api.url}/docs", auth=("anyone", TOKEN)).status_code == 200
    challenges = [
        requests.get(api.url + path).headers["WWW-Authenticate"] for path in ("/bonds", "/v1/calendar")
    ]
    assert challenges == ['Basic realm="myor"', 'Bearer realm="myor"']
    assert requests.post(f"{api.url}/v1/MYOR/latest", auth=("", TOKEN)).status_code == 405


def test_a_public_api_needs_none_and_shows_the_operators_notice(running_desk):
    with api_of(running_desk, api_public=True, api_tokens=None, notice="At <your> own risk.") as api:
        assert requests.get(f"{api.url}/v1/MYOR/latest").json()["notice"].endswith("At <your> own risk.")
        assert "At &lt;your&gt; own risk." in requests.get(f"{api.url}/docs").text


def test_a_rehearsal_is_marked_in_every_reply(api):
    replies = [
        requests.get(f"{api.url}/v1/MYOR/latest"),
        api.get("/v1/MYOR/latest", {"If-None-Match": "*"}),
        *map(api.get, ["/healthz", "/metrics", "/openapi.json", "/docs", "/nothing", "/v1/MYOR/latest?x=1"]),
        *map(api.get, ["/v1/MYOR/latest", "/v1/MYOR-i/fixings", "/v1/calendar?format=csv"]),
    ]
    assert [each.headers["X-Myor-Rehearsal"] for each in replies] == ["true"] * len(replies)
    assert replies[0].json()["rehearsal"] is replies[-2].json()["rehearsal"] is True
    assert replies[-2].json()["notice"].startswith("REHEARSAL")


def test_a_live_store_is_not_marked(postgres):
    with (
        postgres.new_database() as url,
        connect(Settings(database_url=url)),
        api_in_thread(login_url(url)) as api,
    ):
        reply = api.get("/v1/benchmarks")
    assert reply.headers["X-Myor-Rehearsal"] == "false"
    assert reply.json() == {"data": [], "next": None, "rehearsal": False, "notice": Settings().notice}
