"""The Compose topology at work. The tests share one stack, and each starts with an empty store."""

import psutil
import pytest
import requests
from playwright.sync_api import expect

from myor.errors import StoreError
from myor.services.loopback import wait_until
from myor.store.database import open_connection
from tests.support.browser import PATIENCE_MS, chromium
from tests.support.postgres import sql
from tests.support.runs import finish, reach

pytestmark = pytest.mark.celery


@pytest.fixture
def published(stack):
    api = stack.api()
    assert finish(api, api.trigger("myor_publish"))[0] == "success"


def test_a_worker_killed_in_the_middle_of_a_publication_still_ends_as_one_whole_version(stack):
    api = stack.api()
    with open_connection(stack.superuser) as blocker:
        # The publication stops here, with its fixings and indexes written but not committed.
        blocker.cursor().execute("BEGIN; LOCK ledger.term_rates IN SHARE MODE")
        run = api.trigger("myor_publish")
        stuck = (
            "SELECT client_port FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE 'COPY%'"
        )
        ((port,),) = wait_until(lambda: sql(stack.superuser, stuck), "the publication to be half written")
        (pid,) = {each.pid for each in psutil.net_connections() if each.laddr.port == port and each.pid}
        (victim,) = [name for name in stack.workers if pid in {each.pid for each in stack.family(name)}]
        for process in stack.family(victim):
            process.kill()
    assert sql(stack.superuser, "SELECT count(*) FROM ledger.versions") == [(0,)]
    assert not stack.is_healthy(victim)

    state, tasks = finish(api, run)
    assert (state, set(tasks.values())) == ("success", {"success"})
    assert api.call("GET", f"{run}/taskInstances/publish")["try_number"] == 2
    written = "SELECT count(DISTINCT change_id), max(version), max(publication_date)::text FROM published.publications"
    assert sql(stack.pipeline, written) == [(1, 1, "2026-10-15")]
    stack.run("scheduler", "myor", "verify")
    with pytest.raises(StoreError, match="must be owner"):
        sql(stack.pipeline, "ALTER TABLE ledger.fixings DISABLE TRIGGER append_only")


def test_the_http_api_wants_the_generated_token_and_connects_as_the_reader(stack, published):
    url = f"http://127.0.0.1:{stack.ports['serve']}/v1/MYOR/latest"
    assert requests.get(url, timeout=30).status_code == 401
    token = {"Authorization": f"Bearer {stack.secrets['MYOR_API_TOKENS']}"}
    assert "2026-10-15" in requests.get(url, headers=token, timeout=30).text
    assert sql(stack.superuser, "SELECT 1 FROM pg_stat_activity WHERE usename = 'myor_reader'")


def add_user(stack, name, role, password=None):
    details = (
        f"--username {name} --role {role} --firstname {name} --lastname Test --email {name}@myor.invalid"
    )
    stack.run(
        "api-server",
        "airflow",
        "users",
        "create",
        *details.split(),
        "--password",
        password or f"{name}'s password",
    )


def log_in_through_fab(browser, stack, name, password=None):
    page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
    page.set_default_timeout(PATIENCE_MS)
    page.goto(stack.url)
    page.locator("input[name=username]").fill(name)
    page.locator("input[name=password]").fill(password or f"{name}'s password")
    page.keyboard.press("Enter")
    page.get_by_test_id("nav-sidebar").wait_for()
    return page


def test_a_person_logs_in_through_fab_and_approves_under_their_own_name(stack, published):
    add_user(stack, "siti", "User")
    api = stack.api("approver")
    run = api.trigger("myor_republish", rate="2.80", reason="BNM's dealing room phoned")
    reach(api, run, "approve", "awaiting_input")
    with chromium() as browser:
        page = log_in_through_fab(browser, stack, "siti")
        page.get_by_test_id("nav-sidebar").get_by_role("link", name="MYOR").click()
        expect(page.frame_locator("iframe").locator("#MYOR")).to_contain_text("2.75%")
        page.goto(f"{stack.url}/myor/")
        page.locator(".request").get_by_role("button", name="Approve").click()
        assert finish(api, run)[1]["apply"] == "success"
    people = "SELECT actor, approver FROM published.publications WHERE version = 2"
    assert sql(stack.pipeline, people) == [("approver", "siti")]


def test_the_console_shows_nothing_to_a_person_who_may_not_read_the_dags(stack, published):
    stack.run("api-server", "airflow", "roles", "create", "Elsewhere")
    stack.run("api-server", "airflow", "roles", "add-perms", "Elsewhere", "-a", "can_read", "-r", "Website")
    add_user(stack, "outsider", "Elsewhere")
    add_user(stack, "auditor", "Viewer")
    with chromium() as browser:
        for name, status in {"auditor": 200, "outsider": 403}.items():
            page = log_in_through_fab(browser, stack, name)
            for path in ("", "history", "calculator", "calendar", "bonds"):
                assert page.goto(f"{stack.url}/myor/{path}").status == status, (name, path)
                assert ("<nav" in page.content()) == (status == 200), (name, path)


def test_a_shared_login_that_was_removed_does_not_come_back_at_the_next_start(stack):
    stack.run("api-server", "airflow", "users", "delete", "--username", "admin")
    try:
        stack.run("migrate")
        with pytest.raises(requests.HTTPError, match="401"):
            stack.api("admin")
    finally:
        add_user(stack, "admin", "Admin", stack.passwords()["admin"])
