"""Whatever goes wrong, there is no partial or double publication, and the next run completes it."""

import os
import resource
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from myor import KUALA_LUMPUR
from myor.errors import MyorError, SourceError, StoreError
from myor.publishing.daily import polling
from myor.store.database import Store
from tests.support.bnm import FAULTS
from tests.support.cli import MYOR, myor
from tests.support.data import day
from tests.support.desk import Desk, from_scratch, rates_served
from tests.support.killing import killed_at


def assert_whole(desk):
    """Each day is there entirely, once, or not at all; and so is each folder."""
    ((last, most_versions),) = desk.sql("SELECT max(reference_date), max(version) FROM published.fixings")
    assert most_versions == 1
    assert desk.figures() == from_scratch(rates_served(desk.bnm, last))
    for folder in [*desk.exports.glob("MYOR/2*/v*"), *desk.exports.glob("MYOR/latest")]:
        assert len(list(folder.iterdir())) == 6


def assert_the_next_run_completes_it(desk, reference_date="2026-10-13"):
    desk.publish()
    desk.export()
    assert desk.fixing(reference_date)[1:] == ("bnm_api", 1)
    assert_whole(desk)


def test_a_process_killed_at_each_step(desk):
    desk.bnm.start_history("2026-06-02")
    today = day("2026-06-04")
    desk.at(f"{today} 10:00").publish()
    outcomes = set()
    for step in range(80):
        yesterday, today = today, KUALA_LUMPUR.add(today, 1)
        desk.at(f"{today} 10:00")
        if not killed_at(step, lambda: (desk.publish(), desk.export())):
            break
        assert_whole(desk)
        outcomes.add((bool(desk.fixing(yesterday)), (desk.exports / f"MYOR/{today}").exists()))
        assert_the_next_run_completes_it(desk, yesterday)
    else:
        pytest.fail("the last step was never reached")
    assert outcomes == {(False, False), (True, False), (True, True)}
    assert desk.faults() == []
    assert sorted(path.name for path in desk.exports.iterdir()) == ["MYOR", "NOTICE.txt"]


def test_racing_publishers_write_one_version(running_desk):
    def run(_):
        written = running_desk.publish()
        running_desk.export()
        return written

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(run, range(4))) == [[], [], [], [("2026-10-14", 1, "original")]]
    assert running_desk.faults() == []


def test_a_slow_publisher_cannot_put_back_a_rate_that_was_revised_meanwhile(running_desk, monkeypatch):
    fetch_rates = polling.fetch_rates

    def overtaken(*arguments, **options):
        stale = fetch_rates(*arguments, **options)
        monkeypatch.setattr(polling, "fetch_rates", fetch_rates)
        running_desk.bnm.set_rate("2026-10-13", "2.80")
        running_desk.publish()
        return stale

    monkeypatch.setattr(polling, "fetch_rates", overtaken)
    assert running_desk.publish() == []
    assert running_desk.fixing("2026-10-13") == ("2.80", "bnm_api", 1)


def test_postgres_restarted_in_the_middle_of_the_transaction(own_server, bnm, home, monkeypatch):
    desk = Desk(own_server.start(), bnm, home, monkeypatch)
    bnm.start_history("2026-09-01")
    desk.at("2026-10-13 10:00").publish()
    copy = Store.copy

    def restart_first(store, table, *arguments):
        if table == "term_rates":
            own_server.stop()
            own_server.start()
        copy(store, table, *arguments)

    with monkeypatch.context() as patch, pytest.raises(StoreError, match="Nothing is half written"):  # noqa: PT012
        patch.setattr(Store, "copy", restart_first)
        desk.at("2026-10-14 10:00").publish()
    assert desk.fixing("2026-10-13") is None
    assert_the_next_run_completes_it(desk)


def test_an_export_folder_that_fills_up(running_desk):
    running_desk.export()
    done = subprocess.run(
        [MYOR, "publish", "--benchmark", "MYOR"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "safe in the database" in done.stderr) == (1, True)
    assert sorted(path.name for path in running_desk.exports.rglob("2026*")) == ["2026-10-13"]
    assert_whole(running_desk)
    assert myor("publish", "--benchmark", "MYOR").status == 0
    assert running_desk.faults() == []


def test_an_export_folder_that_cannot_be_written(running_desk):
    running_desk.exports.parent.mkdir()
    running_desk.exports.write_text("a file in the way, which stops even root")
    running_desk.publish()
    with pytest.raises(MyorError, match="then run `myor export`"):
        running_desk.export()
    running_desk.exports.unlink()
    assert_the_next_run_completes_it(running_desk)
    assert running_desk.faults() == []


@pytest.mark.parametrize("fault", FAULTS)
def test_bnm_failing_at_the_due_time(running_desk, fault):
    running_desk.set(http_timeout_seconds=0.2)
    running_desk.bnm.fail(fault)
    with pytest.raises(SourceError):
        running_desk.at("2026-10-14 10:10").publish()
    assert running_desk.fixing("2026-10-13") is None
    running_desk.set(http_timeout_seconds=10)
    running_desk.bnm.fail(None)
    assert_the_next_run_completes_it(running_desk)
