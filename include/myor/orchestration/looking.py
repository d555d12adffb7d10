"""Keeps looking at BNM while today is missing, held or carried forward, without holding a worker."""

from datetime import timedelta
from typing import Any

from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
from airflow.sdk import BaseOperator, Context, TriggerRule

from myor.alerts.sending import send_pending
from myor.dag_names import dag_id
from myor.errors import SourceError
from myor.orchestration.runtime import log, task_store
from myor.orchestration.tasks import attempt
from myor.orchestration.triggers import NewsTrigger
from myor.orchestration.waiting import deadlines
from myor.publishing.daily.decision import needs_polling, open_days
from myor.publishing.daily.evidence import answer_key, last_known_before
from myor.publishing.daily.polling import RECHECKED_DAYS
from myor.publishing.daily.state import BenchmarkState, load_state
from myor.publishing.timing import final_at

# The trigger sees only BNM, so the task wakes this often to see whether an operator has settled the day.
_LONGEST_SLEEP = timedelta(minutes=10)


class KeepLooking(BaseOperator):
    """Ends once it has published something, or there is nothing more to look for."""

    def __init__(self, *, benchmark: str, **kwargs: Any) -> None:
        super().__init__(execution_timeout=None, **kwargs)
        self.benchmark = benchmark

    def execute(self, context: Context, event: object = None) -> None:
        retry_after = 0
        with task_store() as store:
            benchmark = store.settings.benchmark(self.benchmark)
            # The run that started this one has just made an attempt, so the first step is to wait.
            if event is not None and needs_polling(load_state(store, benchmark), store.settings.clock()):
                outcome = attempt(store, benchmark)
                if outcome.stop:
                    log.warning("%s", outcome.stop)
                if outcome.written:
                    return
                send_pending(store)
                retry_after = outcome.stop.retry_after if isinstance(outcome.stop, SourceError) else 0
            state = load_state(store, benchmark)
        if needs_polling(state, store.settings.clock()):
            log.info(
                "%s is not settled, so BNM is asked every %g s.", benchmark.name, store.settings.look_seconds
            )
            self.defer(trigger=_trigger(state, store.rehearsal, retry_after), method_name="execute")
        log.info("There is nothing more to look for today.")


class StartLooking(TriggerDagRunOperator):
    """Starts the DAG that keeps looking, if today needs it. By default it runs however the tasks before it ended."""

    def __init__(self, *, benchmark: str, **kwargs: Any) -> None:
        kwargs.setdefault("trigger_rule", TriggerRule.ALL_DONE)
        super().__init__(trigger_dag_id=dag_id(benchmark, "keep_looking"), **kwargs)
        self.benchmark = benchmark

    def execute(self, context: Context) -> None:
        with task_store() as store:
            state = load_state(store, store.settings.benchmark(self.benchmark))
        if needs_polling(state, store.settings.clock()):
            super().execute(context)
        else:
            log.info("Today's %s needs no more looking for.", self.benchmark)


def _trigger(state: BenchmarkState, rehearsal: bool, retry_after: int) -> NewsTrigger:
    now, evidence = state.settings.clock(), state.evidence
    first, *_ = days = open_days(state, now, now)[-RECHECKED_DAYS:]
    anchor = last_known_before(first, evidence, state.published.bnm_dates)
    return NewsTrigger(
        **deadlines(
            now,
            min(
                now + max(_LONGEST_SLEEP, timedelta(seconds=retry_after)),
                final_at(state.settings, now.date()),
            ),
        ),
        benchmark=state.name,
        day=str(first),
        last=str(days[-1]),
        anchors=[str(anchor)] if anchor else [],
        known=[
            answer_key(each)
            for day, answers in evidence.answers.items()
            if day >= first
            for each in answers.values()
        ],
        held=any(map(state.hold, days)),
        portal_first=evidence.is_api_down(days[-1]),
        retry_after=retry_after,
        rehearsal=rehearsal,
    )
