"""One stack as a bank would run it: behind nginx under a path, with LDAP and a standby, and losing its parts.

Each test starts from a healthy stack, so `-k` and `--stepwise` work. The failovers come last.
"""

import os
import signal
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import requests
from playwright.sync_api import expect

from myor.errors import MyorError
from myor.store.database import open_connection
from tests.compose.live import LiveStack
from tests.compose.stack import BASES, docker, eventually, inspect
from tests.support.browser import chromium, log_in_through_fab
from tests.support.runs import finish, reach

pytestmark = pytest.mark.compose

URL = "https://bank.example/rates"
BASE = "dc=bank,dc=example"
PEOPLE = {"siti": "operators", "raj": "operators", "auditor": "viewers", "outsider": None, "myor": None}
SETTINGS = {
    "MYOR_UI_URL": URL,
    "MYOR_API_PATH": "/rates-api",
    "POSTGRES_HOSTS": "postgres,standby",
    "LDAP_URL": "ldap://directory",
    "LDAP_BIND_DN": f"uid=myor,{BASE}",
    "LDAP_BIND_PASSWORD": "myor-password",
    "LDAP_SEARCH_BASE": BASE,
    "LDAP_VIEWER_GROUP": f"cn=viewers,{BASE}",
    "LDAP_OPERATOR_GROUP": f"cn=operators,{BASE}",
}
# The promises of docs/recovery.md, in seconds.
BACK_AFTER_A_KILL, WORK_SECONDS, HELD_UP_AT_MOST = 90, 90, 180


def directory_entries():
    entries = [f"dn: {BASE}\nobjectClass: domain\ndc: bank"]
    for name, group in PEOPLE.items():
        entries.append(
            f"dn: uid={name},{BASE}\nobjectClass: inetOrgPerson\nuid: {name}\ncn: {name}\nsn: Test\n"
            f"givenName: {name}\nmail: {name}@bank.example\nuserPassword: {name}-password"
            + (f"\nmemberOf: cn={group},{BASE}" if group else "")
        )
    return "\n\n".join(entries) + "\n"


def surroundings(stack):
    """The bank's own: a web server with the manual's recipe, a directory and a standby."""
    tls, directory = stack.authority.parent, Path(__file__).with_name("directory")
    start = (
        "slapadd -f /directory/slapd.conf -l /shared/people.ldif; exec slapd -f /directory/slapd.conf -d 0"
    )
    return {
        "directory": {
            "image": "myor-base:servers",
            "command": ["sh", "-c", start],
            "volumes": [f"{directory}:/directory:ro", f"{tls}:/tls:ro", f"{stack.shared}:/shared"],
        },
        "nginx": {
            "image": "myor-base:servers",
            "command": ["nginx", "-g", "daemon off; env SHIFTED_CLOCK;"],
            # As on the Docker host, it finds the balancer on 127.0.0.1.
            "network_mode": "service:balancer",
            "dns": [],
            "profiles": ["front"],
            "environment": stack.shifted["environment"],
            "volumes": [
                f"{stack.folder}/deploy/nginx.conf:/etc/nginx/conf.d/myor.conf:ro",
                f"{tls}:/etc/nginx/tls:ro",
                *stack.shifted["volumes"],
            ],
        },
        "standby": {
            "extends": {"file": "docker-compose.yml", "service": "postgres"},
            "profiles": ["standby"],
            "environment": stack.shifted["environment"],
            "volumes": ["standby:/var/lib/postgresql/data", *stack.shifted["volumes"]],
        },
    }


def follow(stack, standby):
    """Makes that service a streaming standby of the primary, as the bank's DBA would."""
    stack.compose("rm", "--force", "--stop", standby)
    allow = "echo host replication all all scram-sha-256 >>$PGDATA/pg_hba.conf && pg_ctl reload"
    stack.exec(stack.primary, "sh", "-c", allow)
    copy = (
        "find $PGDATA -mindepth 1 -delete && pg_basebackup --checkpoint=fast --write-recovery-conf --pgdata=$PGDATA"
        f" --dbname=postgresql://postgres:$POSTGRES_PASSWORD@{stack.primary}"
    )
    stack.compose("run", "--rm", "--no-deps", "-T", standby, "sh", "-c", copy)
    stack.compose("up", "--detach", "--no-deps", standby)
    eventually(
        lambda: stack.sql("SELECT 1 FROM pg_stat_replication WHERE state = 'streaming'"), "the standby"
    )


@pytest.fixture(scope="module")
def bank(own_stack):
    with own_stack("myor-test", LiveStack) as stack:
        stack.path = "/rates"
        if not stack.containers():
            stack.start_afresh()
            stack.check_out()
            stack.configure(**BASES, **SETTINGS)
            (stack.shared / "people.ldif").write_text(directory_entries())
            stack.isolate(surroundings(stack), volumes={"standby": None})
            stack.run("make", ".env")
            stack.start()
        yield stack


@pytest.fixture(scope="module")
def front_door(bank):
    """Gives a person's page, logged in through nginx and the directory."""
    bank.compose("up", "--detach", "--no-deps", "--force-recreate", "nginx")
    with chromium({"bank.example": bank.address("balancer")}) as browser:
        yield lambda name: log_in_through_fab(
            browser, URL, name, f"{name}-password", ignore_https_errors=True
        )


def through_nginx(bank, path, *options):
    """By curl, which checks the certificate as a consumer would."""
    to = [
        "--cacert",
        bank.authority,
        "--resolve",
        f"bank.example:443:{bank.address('balancer')}",
        "--noproxy",
        "*",
    ]
    return bank.run("curl", "--silent", "--include", *to, *options, f"https://bank.example{path}")


def api_of(bank, name):
    return bank.api(name, f"{name.strip().lower()}-password")


def test_an_ordinary_morning_under_a_path(bank):
    hour = bank.next_hour()
    hour.approach()
    hour.arrive()
    eventually(lambda: hour.tasks("deferred"), "the wait for BNM")
    measure(hour, "nothing", "none")
    hour.check_one_right_version()


def test_two_people_from_the_directory_change_a_rate_through_nginx_and_one_cannot(bank, front_door):
    api = api_of(bank, "siti")
    ((day, rate),) = bank.sql("SELECT publication_date, rate FROM published.latest WHERE benchmark = 'MYOR'")
    run = api.trigger(
        "myor_republish", rate=str(rate + 1 / type(rate)(100)), reason="BNM's dealing room phoned"
    )
    reach(api, run, "approve", "awaiting_input")
    siti, raj, auditor = map(front_door, ("siti", "raj", "auditor"))
    siti.get_by_test_id("nav-sidebar").get_by_role("link", name="MYOR").click()
    expect(siti.frame_locator("iframe").locator("#MYOR")).to_contain_text(f"{rate}%")
    assert {cookie["name"] for cookie in siti.context.cookies() if not cookie["secure"]} == set()

    answer = {"run": f"myor_republish/{requests.utils.unquote(run.rpartition('/')[2])}", "choice": "approve"}
    post = "form => fetch('answer', {method: 'POST', body: new URLSearchParams(form)}).then(reply => reply.text())"
    for page, refusal in [(siti, "another person must approve"), (auditor, "does not allow your login")]:
        page.goto(f"{URL}/myor/")
        expect(page.locator(".request")).to_be_visible()
        assert refusal in page.evaluate(post, answer)
    raj.goto(f"{URL}/myor/")
    raj.locator(".request").get_by_role("button", name="Approve").click()
    assert finish(api, run)[1]["apply"] == "success"
    assert raj.url.startswith(f"{URL}/myor/")
    people = "SELECT actor, approver FROM published.publications WHERE version = 2 AND publication_date = %s"
    assert bank.sql(people, day) == [("siti", "raj")]
    # Otherwise the later days would rightly differ from BNM's averages.
    bank.exec("scheduler", "myor", "republish", "--benchmark=MYOR", f"--rate={rate}", "--reason=as BNM")


def test_the_directory_decides_who_may_log_in_and_see_the_console(bank, front_door):
    auditor = front_door("auditor")
    for path in ("", "history", "calculator", "calendar", "bonds"):
        assert auditor.goto(f"{URL}/myor/{path}").status == 200, path
        token = api_of(bank, "outsider").session.headers["Authorization"]
        refused = through_nginx(bank, f"/rates/myor/{path}", "--header", f"Authorization: {token}")
        assert (refused.split()[1], "<nav" in refused) == ("403", False), path
    assert through_nginx(bank, "/rates/myor/").split()[1] == "401"
    assert through_nginx(bank, "/rates/execution/health").split()[1] == "404"
    for spelling in ("siti", "SITI"):
        assert api_of(bank, spelling).dag_ids()
    # A wrong password, the shared login, and a second login for one person.
    for name, password in [("raj", "wrong"), ("admin", None), ("siti ", "siti-password")]:
        with pytest.raises(MyorError, match="401"):
            bank.api(name, password)
    assert bank.airflow("SELECT username FROM ab_user WHERE username ILIKE '%siti%'") == [("siti",)]


def test_the_http_api_answers_through_nginx_under_its_path(bank, front_door):
    token = ["--header", f"Authorization: Bearer {bank.secrets['MYOR_API_TOKENS']}"]
    assert through_nginx(bank, "/rates-api/v1/MYOR/latest").split()[1] == "401"
    first_page = through_nginx(bank, "/rates-api/v1/MYOR/fixings?limit=1", *token)
    assert '"2021-09-24"' in first_page
    link = first_page.partition('"next":')[2].split('"')[1]
    second = requests.compat.urljoin("https://bank.example/rates-api/v1/MYOR/fixings", link)
    assert '"2021-09-28"' in through_nginx(bank, second.removeprefix("https://bank.example"), *token), second


@contextmanager
def half_published(hour):
    """Stops the publication with its fixings written but not committed. Gives the publisher's container."""
    stack = hour.stack
    eventually(lambda: hour.tasks("deferred"), "the wait for BNM")
    with suppress(MyorError), open_connection(stack.database_url()) as blocker:
        blocker.cursor().execute("BEGIN; LOCK ledger.term_rates IN SHARE MODE")
        hour.release()
        stuck = "SELECT host(client_addr) FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE 'COPY%'"
        ((address,),) = eventually(lambda: stack.sql(stuck), "the publication to be half written")
        assert hour.versions() == []
        yield next(each for each in stack.containers() if stack.address_of(each) == address)


def by_host_name(stack, host):
    return next(each for each in stack.containers() if inspect(each)["Config"]["Hostname"] == host)


@contextmanager
def at_work(hour, service):
    """Gives the container of this service that has the hour's work in hand."""
    stack = hour.stack
    if service == "triggerer":
        with half_published(hour) as container:
            yield container
    elif service in ("worker", "scheduler"):
        host, job = eventually(lambda: hour.tasks("running", "deferred"), "the first task")[0]
        if service == "scheduler":
            ((host,),) = stack.airflow("SELECT hostname FROM job WHERE id = %s", job)
        yield by_host_name(stack, host)
    else:
        eventually(lambda: (hour.moment - stack.now()).total_seconds() < 2, "the hour")
        yield stack.containers(service)[0]


def is_back(stack, container, since):
    facts = inspect(container)
    service = facts["Config"]["Labels"]["com.docker.compose.service"]
    if not facts["State"]["Running"] or facts["State"]["Restarting"]:
        return False
    if service in ("api-server", "serve", "balancer"):
        return stack.is_serving(container)
    if service == "redis":
        return facts["State"]["Health"]["Status"] == "healthy"
    if service == "worker":
        return " ready." in stack.run(
            "sh", "-c", f"docker logs --since {facts['State']['StartedAt']} {container} 2>&1"
        )
    beating = "SELECT 1 FROM job WHERE hostname = %s AND state = 'running' AND latest_heartbeat > %s"
    return stack.airflow(beating, facts["Config"]["Hostname"], since)


def strike(stack, container, fault):
    """Gives the way to mend it."""
    if fault == "killed":
        # Not `docker kill`, which Docker takes for the operator's wish that it stay down.
        started = inspect(container)["State"]
        os.kill(started["Pid"], signal.SIGKILL)
        return lambda: eventually(lambda: inspect(container)["State"]["Pid"] != started["Pid"], "the restart")
    if fault == "paused":
        docker("pause", container)
        return lambda: docker("unpause", container)
    alias = inspect(container)["Config"]["Labels"]["com.docker.compose.service"]
    docker("network", "disconnect", stack.network, container)
    return lambda: docker("network", "connect", "--alias", alias, stack.network, container)


def measure(hour, part, fault, **watched):
    """Gives the seconds from the rate, or from the fault if that came later, to each thing, and prints them."""
    hour.arrive()
    hour.release()
    watched |= {"files": hour.has_files, "all work": hour.is_done}
    began, seconds = time.monotonic(), {}

    def all_seen():
        for name in watched.keys() - seconds.keys():
            with suppress(MyorError, requests.RequestException):
                if watched[name]():
                    seconds[name] = round(time.monotonic() - began)
        time.sleep(0.5)
        return len(seconds) == len(watched)

    try:
        eventually(all_seen, f"{list(watched)}", 2 * HELD_UP_AT_MOST)
    finally:
        print(
            f"\n{part} {fault} at {hour.moment:%H:%M}: {seconds}, load {os.getloadavg()[0]:.0f}", flush=True
        )
    return seconds


@pytest.mark.parametrize("fault", ["killed", "paused", "disconnected"])
@pytest.mark.parametrize(
    "service",
    ["scheduler", "triggerer", "worker", "api-server", "redis", "balancer", "serve", "dag-processor"],
)
def test_the_day_comes_out_once_and_on_time_without_this_container(bank, service, fault):
    hour = bank.next_hour()
    hour.approach()
    with at_work(hour, service) as container:
        struck, mend = bank.now(), strike(bank, container, fault)
    watched = {}
    if service != "balancer":
        watched["API"] = lambda: str(hour.day) in bank.get(f"/v1/{hour.benchmark}/latest", timeout=10).text
    if fault == "killed":
        mend()
        watched["back"] = lambda: is_back(bank, container, struck)
    try:
        seconds = measure(hour, service, fault, **watched)
    finally:
        if fault != "killed":
            mend()
        mended = bank.now()
        eventually(lambda: is_back(bank, container, mended), f"{container} to be back")
        bank.wait_until_idle()
    hour.check_one_right_version()
    assert f"{hour.benchmark} {hour.day}: late" not in bank.alerts()
    back = seconds.pop("back", None)
    assert back is None or back <= BACK_AFTER_A_KILL
    assert max(seconds.values()) <= (HELD_UP_AT_MOST if back is None else back + WORK_SECONDS)


class WaitingClient(threading.Thread):
    """Follows the changes as docs/consumers.md says: it waits for one, and asks again after an error."""

    def __init__(self, stack, hour):
        super().__init__(daemon=True)
        self.stack, self.hour, self.path = stack, hour, f"/v1/{hour.benchmark}/changes"
        self.after = stack.get(self.path).json()["last_change_id"]
        self.rows = []

    def run(self):
        self.rows = eventually(self.ask, "a change", 4 * HELD_UP_AT_MOST)

    def ask(self):
        reply = self.stack.get(self.path, timeout=70, after=self.after, wait=60)
        return reply.ok and reply.json()["data"]


def promote(stack, standby):
    stack.exec(standby, "pg_ctl", "promote")
    stack.primary = standby


def the_other_server(bank):
    running = [name for name in ("postgres", "standby") if any(map(bank.address_of, bank.containers(name)))]
    for name in running:
        bank.primary = name
        if bank.sql("SELECT pg_is_in_recovery()") == [(False,)]:
            return "standby" if name == "postgres" else "postgres"
    raise AssertionError("There is no primary.")


@pytest.mark.parametrize("fault", ["stopped", "disconnected"])
def test_a_failover_in_mid_publication_needs_no_operator(bank, fault):
    follow(bank, standby := the_other_server(bank))
    hour, (old,) = bank.next_hour(), bank.containers(bank.primary)
    (client := WaitingClient(bank, hour)).start()
    told = len(bank.alerts())
    hour.approach()
    with half_published(hour):
        docker("kill", old) if fault == "stopped" else docker("network", "disconnect", bank.network, old)
        promote(bank, standby)
    try:
        seconds = measure(hour, "primary", fault, client=lambda: client.rows)
    finally:
        docker("rm", "--force", old)
    bank.wait_until_idle()
    hour.check_one_right_version()
    assert [(row["publication_date"], row["version"]) for row in client.rows] == [(str(hour.day), 1)]
    assert not [subject for subject in bank.alerts()[told:] if LOST in subject]
    assert max(seconds.values()) <= HELD_UP_AT_MOST
    bank.exec("scheduler", "myor", "verify")


LOST = ": restored"


def test_commits_that_a_failover_loses_are_noticed_told_and_published_again(bank):
    follow(bank, standby := the_other_server(bank))
    bank.exec(
        standby, "psql", "-c", "ALTER SYSTEM SET primary_conninfo = ''", "-c", "SELECT pg_reload_conf()"
    )
    eventually(lambda: not bank.sql("SELECT 1 FROM pg_stat_replication"), "the standby to fall behind")
    hour, told = bank.next_hour(), len(bank.alerts())
    hour.approach()
    measure(hour, "standby", "behind")
    before = bank.get(f"/v1/{hour.benchmark}/changes").json()
    docker("rm", "--force", *bank.containers(bank.primary))
    promote(bank, standby)
    assert hour.versions() == []

    def is_flagged():
        reply = bank.get(f"/v1/{hour.benchmark}/changes", after=before["last_change_id"])
        return reply.ok and reply.json()["restored_at"] != before["restored_at"]

    def is_told():
        return any(LOST in subject for subject in bank.alerts()[told:])

    seconds = measure(
        hour, "primary", "lost with commits", alert=is_told, API=is_flagged, published=hour.versions
    )
    assert max(seconds.values()) <= HELD_UP_AT_MOST
    bank.exec("scheduler", "myor", "verify")
