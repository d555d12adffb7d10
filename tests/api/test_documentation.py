import pytest
from playwright.sync_api import expect

from myor.demo.made_up_bonds import fill_inbox
from myor.publishing.bonds.publish import publish_bonds
from tests.support.api import TOKEN
from tests.support.browser import chromium
from tests.support.data import day
from tests.support.desk import OPERATOR

LOAN = {"start": "2026-10-01", "end": "2026-10-09", "notional": 1}


def fields(body):
    data = body["data"]
    return set(body), set(data[0] if isinstance(data, list) else data)


def test_each_example_has_the_fields_of_the_real_reply(api, running_desk, home):
    fill_inbox(home / "inbox", [day("2026-10-13")], 20)
    with running_desk.open() as store:
        publish_bonds(store, OPERATOR)
    paths = api.get("/openapi.json").json()["paths"]
    del paths["/metrics"]
    assert len(paths) > 10
    for path, methods in paths.items():
        example = methods["get"]["responses"]["200"]["content"]["application/json"]["example"]
        real = api.get(path.replace("{benchmark}", "MYOR"), **(LOAN if "interest" in path else {}))
        assert fields(example) == fields(real.json()), path
        assert all(each["description"] for each in methods["get"].get("parameters", ())), path


@pytest.mark.slow
def test_the_page_works_in_a_browser_with_no_other_host(api):
    with chromium() as browser:
        page = browser.new_context(http_credentials={"username": "me", "password": TOKEN}).new_page()
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(f"{api.url}/docs")
        expect(page.locator("aside")).to_contain_text("REHEARSAL")
        page.locator("#fixings button").click()
        expect(page.locator("#fixings output")).to_contain_text('"reference_date": "2026-10-13"')
    assert all(each.startswith(api.url) for each in asked)
