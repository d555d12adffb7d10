"""Tasks that wait without holding a worker, and the task that hands the waiting over to another run."""

import time
from datetime import UTC, datetime, timedelta
from datetime import time as time_of_day
from typing import Any

from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
from airflow.sdk import BaseOperator, Context, TriggerRule
from airflow.sdk.exceptions import AirflowFailException, TaskDeferralError, TaskDeferralTimeout

from myor.dag_names import dag_id
from myor.orchestration.runtime import authority, log, settings_reader, task_store
from myor.orchestration.triggers import TURN_SECONDS, BnmTrigger, InboxTrigger, file_sizes
from myor.publishing.bonds.status import bond_status
from myor.publishing.daily.poller import Goal, Poller, is_unsettled, window_end
from myor.publishing.daily.state import load_state
from myor.publishing.timing import at

# After this the scheduler takes the task back from the triggerer, even from one that is frozen.
_TRIGGER_TIMEOUT = timedelta(seconds=TURN_SECONDS + 15)
_LONGEST_WAIT = timedelta(hours=1)
_BOND_WAIT_ENDS = time_of_day(23, 50)


class _Wait(BaseOperator):
    def resume_execution(self, next_method: str, next_kwargs: dict[str, Any] | None, context: Context) -> Any:
        try:
            return super().resume_execution(next_method, next_kwargs, context)
        except (TaskDeferralTimeout, TaskDeferralError) as error:
            log.warning("The triggerer did not end the wait (%s), so this task checks by itself.", error)
            return self.execute(context)


class WaitForBnm(_Wait):
    """Polls BNM once, and then leaves the polling to the triggerer until the `goal` is reached or its time is over."""

    def __init__(self, *, benchmark: str, goal: Goal, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.benchmark, self.goal = benchmark, goal

    def execute(self, context: Context, event: dict[str, Any] | None = None) -> None:
        if event and "error" in event:
            raise AirflowFailException(event["error"])
        read_settings, who = settings_reader(), authority()
        if (event or {}).get("is_over") or Poller(
            read_settings, self.benchmark, self.goal, who, log.info
        ).run(0):
            log.info("The wait for BNM is over.")
            return
        settings, run, limit = read_settings(), context["dag_run"], _LONGEST_WAIT
        if self.goal == "change":
            if not (run.conf or {}).get("wait", True) or _is_looking(context, self.benchmark):
                log.info("Another run does the waiting.")
                return
        elif settings.now and (
            end := window_end(self.goal, settings.benchmark(self.benchmark), settings.now)
        ):
            limit = end - settings.now  # a rehearsal's clock stands still
        if run.start_date and datetime.now(UTC) - run.start_date > limit:
            log.info("This run has waited for as long as it may.")
            return
        log.info("Waiting for BNM. If it brings a new rate, this task publishes it at once.")
        trigger = BnmTrigger(benchmark=self.benchmark, goal=self.goal, actor=who.actor, run_id=who.run_id)
        self.defer(trigger=trigger, method_name="execute", timeout=_TRIGGER_TIMEOUT)


class StartLooking(TriggerDagRunOperator):
    """Starts a run that waits for BNM, if today needs one and there is none. The watchdog would be a minute later."""

    def __init__(self, *, benchmark: str, **kwargs: Any) -> None:
        kwargs.setdefault("trigger_rule", TriggerRule.ALL_DONE)
        super().__init__(trigger_dag_id=dag_id(benchmark, "keep_looking"), **kwargs)
        self.benchmark = benchmark

    def execute(self, context: Context) -> None:
        with task_store() as store:
            state = load_state(store, store.settings.benchmark(self.benchmark))
        if is_unsettled(state, store.settings.clock()) and not _is_looking(context, self.benchmark):
            super().execute(context)
        log.info("No further run needs to wait for %s.", self.benchmark)


def _is_looking(context: Context, benchmark: str) -> bool:
    """Only a deferred task counts. Its time-out will wake it, while a running task may be frozen."""
    looking = dag_id(benchmark, "keep_looking")
    return bool(context["ti"].get_ti_count(dag_id=looking, task_ids=["look"], states=["deferred"]))


class WaitForBondFiles(_Wait):
    """Waits until today's two files are there and have stopped growing, or until the day ends."""

    def execute(self, context: Context, event: object = None) -> None:
        with task_store() as store:
            settings, status = store.settings, bond_status(store)
        now = settings.clock()
        if (
            status is None
            or status.next_day != now.date()
            or not settings.bonds_time <= now.time() < _BOND_WAIT_ENDS
        ):
            log.info("This is not the time to wait for today's files, so the inbox is read as it is.")
            return
        while sizes := file_sizes(now.date()):
            time.sleep(settings.poll_seconds)
            if file_sizes(now.date()) == sizes:
                return
        log.info("Waiting for the securities and prices files in %s.", settings.inbox / str(now.date()))
        timeout = at(now.date(), _BOND_WAIT_ENDS) - now
        self.defer(trigger=InboxTrigger(day=str(now.date())), method_name="execute", timeout=timeout)
