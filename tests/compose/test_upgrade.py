"""An upgrade in place of a running stack of release 0.1.0, by the steps of docs/deployment.md."""

import hashlib
from decimal import Decimal

import pytest

from myor.version import VERSION
from tests.compose.live import LiveStack
from tests.compose.stack import BASES, eventually
from tests.support.runs import finish, reach

pytestmark = pytest.mark.compose

RELEASE = "433e32a"
# That release has no arguments for its base images, and cannot be built behind a proxy that inspects TLS.
ITS_BASES = {
    "postgres:16.16-bookworm": BASES["POSTGRES_IMAGE"],
    "redis:7.4.12-bookworm": BASES["REDIS_IMAGE"],
    "python:3.11.13-slim-bookworm AS myor": f"{BASES['PYTHON_IMAGE']} AS myor\n"
    "ENV PIP_CERT=/etc/ssl/certs/ca-certificates.crt",
}


def check_out_the_release(stack):
    stack.check_out(RELEASE)
    for file in (stack.folder / "Dockerfile", stack.folder / "docker-compose.yml"):
        text = file.read_text()
        for theirs, ours in ITS_BASES.items():
            text = text.replace(theirs, ours)
        file.write_text(text)


def stored(stack, columns=None):
    """Every row of the ledger, in the columns that it had at first, and a digest of every export file."""
    columns = columns or stack.sql(
        """SELECT table_name, string_agg(quote_ident(column_name), ', ') FROM information_schema.columns
           WHERE table_schema = 'ledger' AND table_name IN (SELECT tablename FROM pg_tables) GROUP BY 1"""
    )
    found = {
        row
        for table, names in columns
        for row in stack.sql(f"SELECT %s, md5(({names})::text) FROM ledger.{table}", table)
    }
    exports = stack.volume("state").glob("exports/*/20*/v*/*")
    return columns, found | {(str(path), hashlib.sha256(path.read_bytes()).hexdigest()) for path in exports}


def test_nothing_is_lost_and_a_hold_and_a_request_outlive_the_upgrade(own_stack):
    with own_stack("myor-test", LiveStack) as stack:
        stack.remove()
        stack.start_afresh()
        stack.check_out()
        stack.configure(**BASES)
        stack.run("make", ".env")
        stack.compose("build", "migrate")  # the stand-in runs in this image

        check_out_the_release(stack)
        stack.isolate({})
        stack.start()
        hour = stack.next_hour()
        (stack.shared / f"misprint-MYOR-{hour.reference_date}").write_text("3.33")
        hour.approach()
        hour.release()
        eventually(lambda: any("held" in subject for subject in stack.alerts()), "the hold")
        api = stack.api(service="api-server")
        run = api.trigger("myor_republish", rate="2.75", confirm=True, reason="BNM's dealing room phoned")
        reach(api, run, "approve", "awaiting_input")
        stack.wait_until_idle()
        (columns, before), secrets = stored(stack), stack.secrets
        assert len(before) > 10_000

        stack.check_out()
        stack.isolate({})
        stack.run("make", ".env")
        stack.compose("up", "--build", "--detach")
        stack.wait_until_serving()

        assert VERSION in stack.exec("scheduler", "myor", "--version")
        assert stack.secrets.items() >= secrets.items()
        assert before - stored(stack, columns)[1] == set()
        assert hour.versions() == []
        assert "held" in stack.exec("scheduler", "sh", "-c", "myor status 2>&1 || true").lower()
        approver = eventually(lambda: stack.api("approver"), "a login")
        answer = {"chosen_options": ["Approve"], "params_input": {}}
        approver.call("PATCH", f"{run}/taskInstances/approve/-1/hitlDetails", answer)
        eventually(lambda: approver.ended(run), "the request")
        assert finish(approver, run)[1]["apply"] == "success"
        assert hour.versions() == [(1, Decimal("2.75"))]
        people = "SELECT actor, approver FROM published.publications WHERE benchmark = 'MYOR' AND publication_date = %s"
        assert stack.sql(people, hour.day) == [("admin", "approver")]

        noon = stack.next_hour()
        noon.approach()
        noon.release()
        eventually(noon.is_done, "the next publication")
        noon.check_one_right_version()
        stack.exec("scheduler", "myor", "verify")
