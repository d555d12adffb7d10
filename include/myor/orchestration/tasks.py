"""The tasks that publish, export, announce and reconcile. Each takes its business date from the clock."""

from datetime import date
from typing import Any

from airflow.sdk import Asset, TaskGroup, TriggerRule, get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException

from myor.errors import NotPublishedYet, Reported
from myor.orchestration.runtime import airflow_settings, authority, log, send_alerts, task_store
from myor.oversight.owed import BONDS_ATTEMPT_TIMER, Step, steps_after_publishing
from myor.oversight.reconcile import mismatch_message, reconcile_with_bnm
from myor.publishing.changes.proposal import Proposal, resume
from myor.publishing.daily.attempt import attempt_publication
from myor.publishing.exports.folders import export
from myor.publishing.outcome import Outcome
from myor.publishing.publication import describe_written
from myor.publishing.timing import watch_ends_at
from myor.rates.definitions import Benchmark
from myor.settings import load_settings
from myor.store import events, timers
from myor.store.database import Store, connect
from myor.store.events import Event
from myor.store.ledger import BONDS
from myor.store.versions import newest_version, unannounced_versions, versions_by_run

EVERY_BENCHMARK = "All"

_ANNOUNCE_SECONDS = 30


def asset(benchmark: str) -> Asset:
    """Updated each time a new version is in the database and in the files."""
    return Asset(name=benchmark, uri=f"myor://published/{benchmark}", group="myor")


def form() -> dict[str, Any]:
    return dict(get_current_context()["params"])


def form_date(name: str) -> date | None:
    return date.fromisoformat(text) if (text := form().get(name)) else None


def attempt(store: Store, benchmark: Benchmark, *, checking: bool = False) -> Outcome:
    outcome = attempt_publication(
        store, benchmark, authority(), checking=checking, note=form().get("reason"), tell=log.info
    )
    return _logged(store, benchmark.name, outcome)


def resume_after(store: Store, proposal: Proposal) -> None:
    """Publishes what an applied proposal has set free. What stops that is only a warning."""
    for name, outcome in resume(store, proposal, authority()):
        if _logged(store, name, outcome).stop:
            log.warning("%s", outcome.stop)


def _logged(store: Store, benchmark: str, outcome: Outcome) -> Outcome:
    for line in [*describe_written(store, benchmark, outcome.written), *outcome.notes]:
        log.info("%s", line)
    for warning in outcome.warnings:
        log.warning("%s", warning)
    return outcome


@task(on_success_callback=send_alerts)
def publish(benchmark: str) -> None:
    with task_store() as store:
        for row in versions_by_run(store, authority().run_id or ""):
            log.info(
                "This run has published version %(version)s of %(publication_date)s, at %(rate)s%%.", row
            )
        _raise_stop(attempt(store, store.settings.published_benchmark(benchmark)))


@task(on_success_callback=send_alerts)
def check_for_revision(benchmark: str) -> bool:
    """Whether this run has written anything."""
    with task_store() as store:
        _raise_stop(attempt(store, store.settings.published_benchmark(benchmark), checking=True))
        return bool(versions_by_run(store, authority().run_id or ""))


@task(on_success_callback=send_alerts)
def catch_up(benchmark: str) -> None:
    _skip_unless_chosen(benchmark)
    with task_store() as store:
        _raise_stop(attempt(store, store.settings.published_benchmark(benchmark)))


@task(task_id="publish", on_success_callback=send_alerts)
def publish_bond_indexes() -> None:
    from myor.publishing.bonds.publish import publish_bonds  # pandas would slow the parsing of every DAG

    with task_store() as store:
        outcome = publish_bonds(
            store, authority(), carry_forward=form()["carry_forward"], note=form()["reason"]
        )
        timers.start(store, BONDS_ATTEMPT_TIMER)
        _raise_stop(_logged(store, BONDS, outcome))


@task.short_circuit
def is_there_time_to_watch(benchmark: str, revised: Any) -> bool:
    """After one revision another may still come within the same check."""
    settings = airflow_settings()
    return bool(revised and watch_ends_at(settings.published_benchmark(benchmark), settings.clock()))


def add_tasks_after_write(
    benchmark: str, *writers: Any, reconciled: bool = True, **export_options: Any
) -> None:
    """Adds the files, the Asset event and the comparison with BNM. Each does what is owed, whoever wrote it."""
    # Also after a failure, for the days committed before it. The run still fails, through `announce`.
    files = export_files.override(trigger_rule=TriggerRule.ALL_DONE, **export_options)(benchmark)
    announced = announce.override(outlets=[asset(benchmark)], trigger_rule=TriggerRule.NONE_FAILED)(benchmark)
    following = [files, announced]
    if reconciled:
        following.append(
            reconcile.override(trigger_rule=TriggerRule.NONE_FAILED)(benchmark, only_if_owed=True)
        )
    for writer in writers:
        writer >> following
    files >> announced


def add_tasks_after_write_for_all(writer: Any, *, bonds: bool = False) -> None:
    """The same for each benchmark, in a group of its own."""
    rates = [each.name for each in load_settings().published_benchmarks()]
    for name in [*rates, BONDS] if bonds else rates:
        with TaskGroup(name):
            add_tasks_after_write(name, writer, reconciled=name != BONDS)


@task
def export_files(benchmark: str) -> None:
    _skip_unless_chosen(benchmark)
    with task_store() as store:
        folders = export(store, benchmark, first=form_date("first"), last=form_date("last"))
    log.info("%s", "\n".join(f"Wrote {folder}" for folder in folders) or "Every export file is in place.")


def _mark_announced(context: Any) -> None:
    """Only once Airflow has the event, so a crash may repeat an announcement but never loses one."""
    news = context["task_instance"].xcom_pull(task_ids=context["task_instance"].task_id)
    with connect(airflow_settings()) as store:
        day = date.fromisoformat(news["publication_date"])
        events.record(
            store, Event(news["benchmark"], day, "announced", "Asset event sent.", str(news["change_id"]))
        )


@task(on_success_callback=[_mark_announced, send_alerts], multiple_outputs=False)
def announce(benchmark: str) -> dict[str, Any]:
    _skip_unless_chosen(benchmark)
    with task_store() as store:
        versions = unannounced_versions(store, benchmark)
        if _is_owed(store, benchmark, "files"):  # another run has published since this one wrote the files
            export(store, benchmark)
        if not versions:
            raise AirflowSkipException("There is no new version to announce.")
        change_id = max(each["change_id"] for each in versions)
        # Runs that overlap often get here together. If the first one then fails, the watchdog sends a later run.
        is_first = timers.start(store, f"announce {change_id}", unless_within=_ANNOUNCE_SECONDS)
        if not is_first and get_current_context()["ti"].try_number == 1:
            raise AirflowSkipException("Another run is announcing this version.")
    news = {
        "benchmark": benchmark,
        "first_date": str(versions[0]["publication_date"]),
        "publication_date": str(versions[-1]["publication_date"]),
        "change_id": change_id,
        **{name: versions[-1][name] for name in ("version", "kind", "rehearsal")},
    }
    get_current_context()["outlet_events"][asset(benchmark)].extra = news
    log.info("Announced %s of %s, version %s.", benchmark, news["publication_date"], news["version"])
    return news


@task(task_id="reconcile_with_bnm", on_success_callback=send_alerts)
def reconcile(benchmark: str, only_if_owed: bool = False) -> None:
    _skip_unless_chosen(benchmark)
    with task_store() as store:
        chosen = store.settings.published_benchmark(benchmark)
        if newest_version(store, benchmark) is None:
            raise AirflowSkipException("Nothing is published.")
        was_cleared = get_current_context()["ti"].try_number > 1
        if only_if_owed and not was_cleared and not _is_owed(store, benchmark, "reconcile"):
            raise AirflowSkipException("The latest version has already been compared with BNM's figures.")
        found = reconcile_with_bnm(store, chosen, run_id=authority().run_id)
        if mismatches := [each for each in found if not each.matches]:
            log.error("%s", "\n".join(map(str, mismatches)))
            raise Reported(mismatch_message(chosen, mismatches))
    log.info(
        "%s", f"All {len(found)} of BNM's figures match ours." if found else "BNM gave no figures to compare."
    )


def _is_owed(store: Store, benchmark: str, step: Step) -> bool:
    return any(each.step == step for each in steps_after_publishing(store, benchmark))


def _raise_stop(outcome: Outcome) -> None:
    if isinstance(outcome.stop, NotPublishedYet):
        log.info("%s A later run publishes it by itself.", outcome.stop)
    elif outcome.stop:
        raise outcome.stop


def _skip_unless_chosen(benchmark: str) -> None:
    if form().get("benchmark", EVERY_BENCHMARK) not in (benchmark, EVERY_BENCHMARK):
        raise AirflowSkipException(f"The form did not ask for {benchmark}.")
