"""Deliveries under the real scheduler."""

import os
import re
from datetime import time, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from myor.publishing.timing import at
from myor.services.loopback import wait_until
from tests.faults.site import LAST_DAY_OF_HISTORY, new_site
from tests.support.browser import Operator, chromium
from tests.support.consumers import files_in
from tests.support.demo import running_demo
from tests.support.runs import PATIENCE

pytestmark = pytest.mark.slow


def test_the_demos_revision_arrives_and_can_be_sent_again_from_the_console(processes, tmp_path):
    with running_demo(tmp_path) as demo, chromium() as browser:
        revised, folder = demo.run("demo", "--revise"), demo.home / "deliveries/lending"
        file = Path(re.search(r"Delivered to lending: (.*)", revised.stderr)[1])
        assert (file.parent, file.read_text().splitlines()[1:]) == (
            folder,
            ["R1014202600276000001", "T000001"],
        )
        runs = demo.airflow.api().call("GET", "/dags/myor_deliver/dagRuns")["dag_runs"]
        assert "asset_triggered" in {each["run_type"] for each in runs}

        before = files_in(folder)
        file.unlink()
        operator = Operator(browser, demo.airflow, "admin")
        operator.open("Consumers")
        expect(operator.console.get_by_label("Who has what", exact=True)).to_contain_text("up to date")
        operator.console.get_by_role("button", name=f"Send again: {file.name} to lending").click()
        operator.expect_outcome("done", f"Delivered: {file.name} to lending")
        assert (files_in(folder), operator.complaints) == (before, [])
        if picture := os.environ.get("SCREENSHOT"):
            operator.page.screenshot(path=picture)


def test_a_day_goes_to_a_consumer_of_final_figures_by_itself_once_it_is_final(processes):
    final_at = at(LAST_DAY_OF_HISTORY, time(16, 15))
    with new_site() as site:
        folder = site.folder / "MYOR"
        (site.home / "consumers.toml").write_text(
            f'[books]\nto = "{folder.as_uri()}"\nbenchmarks = ["MYOR"]\nlayout = "ore"\nwhen = "final"\n'
        )
        site.up()
        wait_until(lambda: files_in(folder), "the history", PATIENCE)
        site.clock.move_to(final_at - timedelta(seconds=45))
        sent = "SELECT delivered_at, actor FROM ledger.receipts WHERE through_date = %s"
        ((delivered_at, _),) = wait_until(
            lambda: site.ask("myor", sent, final_at.date()), "the final day", PATIENCE
        )
        assert list(files_in(folder).values())[-1] == b"2025-07-08 MYR-MYOR 0.0300\n"
    assert delivered_at >= final_at
    print(f"Delivered {(delivered_at - final_at).total_seconds():.0f} s after the final time.")
