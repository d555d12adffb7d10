from myor.console.airflow_api import Run
from myor.console.progress import progress_of
from myor.store import events
from myor.store.events import Event
from tests.support.data import day


def test_a_run_is_told_by_what_it_did_and_not_only_by_its_colour(desk):
    def told(state, paused=False, **tasks):
        return " ".join(progress_of(store, Run("dag/run", state, {}, tasks, paused)).stage)

    with desk.open() as store:
        assert told("queued", paused=True).startswith("waiting Its DAG is paused")
        assert told("success", check_for_revision="success") == "done BNM has nothing new to publish."
        assert told("success", preview="skipped") == "done There was nothing to change."
        assert told("failed", approve="failed").startswith("failed The request expired")
        assert told("failed", apply="success").startswith("failed The change was made")
        assert told("failed", apply="success", reconcile_with_bnm="failed").startswith("done It is recorded")
        events.record(store, Event("MYOR", day("2026-10-15"), "failed", "The disk is full."), "dag/run")
        assert told("failed", apply="failed") == "failed Nothing was published. The disk is full."
