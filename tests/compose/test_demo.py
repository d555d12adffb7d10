"""`make compose-demo`, and what any Compose stack must do. The later tests read what the demo published."""

import pytest
from playwright.sync_api import expect

from myor.errors import MyorError, StoreError
from myor.services.loopback import loopback_session
from tests.compose.stack import BASES, COSTLY_CHECKS, docker, eventually, inspect
from tests.support.browser import chromium, log_in_through_fab
from tests.support.housekeeping import run_housekeeping
from tests.support.postgres import sql
from tests.support.runs import finish, reach

pytestmark = pytest.mark.compose

LIVE_SETTINGS = {"MYOR_ALERT_WEBHOOK_URL": "http://127.0.0.1:1/live", "POSTGRES_HOSTS": "live.invalid"}


@pytest.fixture(scope="module")
def demo(own_stack):
    with own_stack("myor-test-demo") as stack:
        stack.check_out()
        stack.configure(**BASES, **LIVE_SETTINGS)
        (stack.folder / "myor.env").write_text("AWS_SECRET_ACCESS_KEY=live\n")
        stack.isolate({"bnm": {}}, name=stack.name)
        script = stack.folder / "scripts/compose-demo"
        script.write_text(
            script.read_text().replace("demo.yml", "demo.yml --file docker-compose.override.yml")
        )
        stack.command, stack.secrets_file = [script], stack.folder / ".env.demo"
        stack.printed = stack.run("make", "compose-demo", "MYOR_ALERT_TO=live@example.com")
        yield stack


def test_it_publishes_the_real_history_and_prints_how_to_reach_it(demo):
    for words in ("114.546520869692283235", "REHEARSAL", "http://127.0.0.1:8081/plugin/myor"):
        assert words in demo.printed
    assert f"admin / {demo.secrets['ADMIN_PASSWORD']}" in demo.printed
    published = "SELECT benchmark, max(publication_date)::text FROM ledger.versions GROUP BY 1"
    assert dict(demo.sql(published)) == {"MYOR": "2026-10-15", "MYOR-i": "2026-10-15", "bonds": "2026-10-14"}
    demo.exec("scheduler", "myor", "verify")


def test_it_shares_no_volume_and_no_setting_with_a_live_stack(demo):
    for each in map(inspect, demo.containers()):
        assert all(mount["Name"].startswith("myor-test-demo_") for mount in each["Mounts"])
        assert [
            variable for variable in each["Config"]["Env"] if "live" in variable.replace("keepalive", "")
        ] == []


def test_there_are_two_of_each_and_every_health_check_passes(demo):
    for name in ("scheduler", "triggerer", "worker", "api-server", "serve"):
        assert len(demo.containers(name)) == 2
    for name in (*COSTLY_CHECKS, "api-server", "serve", "balancer", "postgres", "redis"):
        for container in demo.containers(name):
            kind, *check = inspect(container)["Config"]["Healthcheck"]["Test"]
            docker("exec", container, *(["sh", "-c"] if kind == "CMD-SHELL" else []), *check)
            assert docker("exec", container, "id", "-u") != "0\n"


def test_the_http_api_wants_the_token_and_each_role_has_only_its_own_rights(demo):
    url = f"http://{demo.address('balancer')}:8642/v1/MYOR/latest"
    assert loopback_session().get(url, timeout=30).status_code == 401
    assert "2026-10-15" in demo.get("/v1/MYOR/latest").text
    assert demo.sql("SELECT 1 FROM pg_stat_activity WHERE usename = 'myor_reader'")
    pipeline = demo.database_url(user="myor_pipeline", secret="PIPELINE_DB_PASSWORD")
    with pytest.raises(StoreError, match="must be owner"):
        sql(pipeline, "ALTER TABLE ledger.fixings DISABLE TRIGGER append_only")


def test_a_person_logs_in_through_fab_and_approves_under_their_own_name(demo):
    details = "--username siti --role User --firstname Siti --lastname Test --email siti@myor.invalid"
    demo.exec("api-server", "airflow", "users", "create", *details.split(), "--password", "her password")
    api = demo.api("approver")
    run = api.trigger("myor_republish", rate="2.80", reason="BNM's dealing room phoned")
    reach(api, run, "approve", "awaiting_input")
    url = demo.secrets["MYOR_UI_URL"]
    with chromium({"127.0.0.1:8081": f"{demo.address('balancer')}:8080"}) as browser:
        page = log_in_through_fab(browser, url, "siti", "her password")
        page.get_by_test_id("nav-sidebar").get_by_role("link", name="MYOR").click()
        expect(page.frame_locator("iframe").locator("#MYOR")).to_contain_text("2.75%")
        page.goto(f"{url}/myor/")
        page.locator(".request").get_by_role("button", name="Approve").click()
        assert finish(api, run)[1]["apply"] == "success"
    people = "SELECT actor, approver FROM published.publications WHERE version = 2"
    assert demo.sql(people) == [("approver", "siti")]


def test_a_night_of_housekeeping_on_a_worker(demo):
    old_log = "logs/dag_id=myor_publish/run_id=old/attempt=1.log"
    demo.exec("worker", "sh", "-c", f"install -D /dev/null {old_log} && touch --date 2001-01-01 {old_log}")
    age = "UPDATE dag_run SET start_date = '2001-01-01', run_after = '2001-01-01' WHERE dag_id = 'myor_republish'"
    demo.sql(age, database="airflow")
    _, states = run_housekeeping(demo.api())
    assert set(states.values()) <= {"success", "skipped"}, states
    assert (states["back_up"], states["trim_run_history"]) == ("success", "success")
    assert not (demo.volume("logs") / old_log.removeprefix("logs/")).exists()
    assert demo.sql("SELECT 1 FROM dag_run WHERE start_date < '2002-01-01'", database="airflow") == []
    assert max(demo.volume("backups").glob("*.dump")).read_bytes().startswith(b"PGDMP")


def test_a_shared_login_that_was_removed_does_not_come_back_at_the_next_start(demo):
    demo.exec("api-server", "airflow", "users", "delete", "--username", "admin")
    demo.compose("run", "--rm", "--no-deps", "migrate")
    eventually(lambda: demo.api("approver"), "a login")
    with pytest.raises(MyorError, match="401"):
        demo.api("admin")
