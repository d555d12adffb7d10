"""A home that release 0.1.0 started, taken over and put behind a proxy. tests/faults/ kills its services."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from myor.host.local import free_port
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.services.airflow import LocalAirflow
from myor.services.orphan_processes import is_alive
from myor.settings import Settings
from tests.support.cli import myor_process
from tests.support.data import ROOT
from tests.support.network import proxy_to, self_signed_bnm
from tests.support.runs import finish, reach, remember, set_clock

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("airflow")]

RELEASE = "7f0f0ea"
# Nothing listens here, so only the proxy leads to the stand-in for BNM.
BEYOND_THE_PROXY = "https://localhost:1"


@pytest.fixture(scope="module")
def site(processes, tmp_path_factory):
    folder = tmp_path_factory.mktemp("staying up")
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("the last release is not in this clone's history")
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    home = folder / "home"
    with self_signed_bnm(folder) as bnm, proxy_to(bnm.server_port) as proxy:
        variables = {
            "MYOR_HOME": str(home),
            "MYOR_BNM_API_URL": BEYOND_THE_PROXY,
            "MYOR_BNM_PORTAL_URL": BEYOND_THE_PROXY,
            "REQUESTS_CA_BUNDLE": os.path.relpath(bnm.certificate),
            **dict.fromkeys(["https_proxy", "HTTPS_PROXY", "no_proxy", "NO_PROXY"], ""),
        }
        bnm.start_history("2026-09-01")
        remember(home, schedule=False, ui_port=free_port(), poll_seconds=1, look_seconds=3600)
        set_clock(home, bnm, "2026-10-05 12:00")
        try:
            subprocess.run(
                [sys.executable, "-c", "from myor.cli.app import main; main()", "up"],
                env=os.environ | variables | {"PYTHONPATH": str(folder / "include")},
                check=True,
            )
            site = SimpleNamespace(
                home=home,
                bnm=bnm,
                run=lambda *arguments: myor_process(*arguments, **variables),
                airflow=LocalAirflow(Settings(home=home)),
            )
            site.takeover = take_over(site)
            with (home / "settings.env").open("a") as settings:
                settings.write(f"HTTPS_PROXY=http://{proxy.address}\n")
            assert site.run("publish").status == 0
            yield site
        finally:
            myor_process("down", **variables)


def take_over(site):
    """Runs this release's `myor up` over the old services, and keeps what the test of that compares."""
    leaders = {psutil.Process(json.loads(path.read_text())[0]) for path in site.home.glob("services/*.pid")}
    return SimpleNamespace(
        leaders=leaders,
        children={child for each in leaders for child in each.children(recursive=True)},
        address_and_logins=(site.airflow.url, site.airflow.passwords()),
        session=site.airflow.api(),
        done=site.run("up"),
    )


def next_morning(site):
    today = KUALA_LUMPUR.add(site.bnm.now.date(), 1)
    set_clock(site.home, site.bnm, f"{today} 10:00")
    return today


def test_up_takes_over_from_the_last_release_with_the_same_logins_and_address(site):
    old = site.takeover
    assert len(old.leaders) == 4
    assert (old.done.status, [each for each in old.leaders | old.children if is_alive(each)]) == (0, [])
    assert (site.airflow.url, site.airflow.passwords()) == old.address_and_logins
    assert "myor_publish" in old.session.dag_ids()
    assert "no connection to localhost:1" in old.done.stderr


def test_a_proxy_in_the_file_and_an_authority_in_the_environment_reach_the_triggerer_and_the_tasks(site):
    assert site.run("doctor").status == 0
    yesterday, api = site.bnm.now.date(), site.airflow.api()
    row, today = site.bnm.withhold(yesterday), next_morning(site)
    reach(api, run := api.trigger("myor_publish"), "wait_for_bnm", "deferred")
    site.bnm.rows["MYOR"][yesterday] = row
    assert finish(api, run)[0] == "success"
    assert (site.home / f"exports/MYOR/{today}/v1").exists()


def test_after_a_crash_of_the_supervisor_up_replaces_every_service(site):
    supervisor = psutil.Process(site.airflow.supervisor.programs()["supervisor"].pid)
    family = supervisor.children(recursive=True)
    supervisor.kill()
    assert site.run("status", "--services").status == 1
    assert site.run("up").status == site.run("status", "--services").status == 0
    assert [each for each in family if is_alive(each)] == []
