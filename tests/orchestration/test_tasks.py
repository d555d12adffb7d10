from types import SimpleNamespace
from unittest import mock

import pytest
from airflow.sdk.exceptions import AirflowSkipException

from myor.orchestration import tasks


def test_of_two_runs_that_overlap_one_announces_and_a_later_run_makes_up_for_its_crash(
    running_desk, monkeypatch
):
    context = {"params": {}, "ti": SimpleNamespace(try_number=1), "outlet_events": mock.MagicMock()}
    monkeypatch.setattr(tasks, "get_current_context", lambda: context)
    monkeypatch.setattr(tasks, "_ANNOUNCE_SECONDS", 3600)
    assert tasks.announce.function("MYOR")["publication_date"] == "2026-10-13"
    assert (running_desk.exports / "MYOR/2026-10-13/v1").exists(), "the files come before the event"
    with pytest.raises(AirflowSkipException, match="Another run"):
        tasks.announce.function("MYOR")
    running_desk.at("2026-10-14 11:00")
    assert tasks.announce.function("MYOR")["publication_date"] == "2026-10-13"
