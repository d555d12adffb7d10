"""Tasks that work out what to wait for, then hand the wait to the triggerer and free their worker."""

import time
from datetime import datetime, timedelta
from datetime import time as time_of_day
from typing import Any

from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
from airflow.sdk import BaseOperator, Context, TriggerRule

from myor.alerts.sending import send_pending
from myor.dag_names import dag_id
from myor.errors import SourceError
from myor.orchestration.runtime import log, task_store
from myor.orchestration.tasks import attempt
from myor.orchestration.triggers import BnmTrigger, InboxTrigger, NewsTrigger
from myor.publishing.bonds.status import bond_status
from myor.publishing.daily.decision import needs_polling, open_days
from myor.publishing.daily.evidence import answer_key, last_known_before
from myor.publishing.daily.polling import RECHECKED_DAYS
from myor.publishing.daily.state import BenchmarkState, load_state
from myor.publishing.timing import at, due_at, final_at, watch_ends_at

_LAST_LOOK_AT_THE_INBOX = time_of_day(23, 50)
# The trigger sees only BNM, so the task wakes this often to see whether an operator has settled the day.
_LONGEST_SLEEP = timedelta(minutes=10)


class WaitForBnm(BaseOperator):
    """Waits for today's rate until the due time or, with `revision`, for a change until the check ends.

    It always succeeds: the task after it decides what the outcome means.
    """

    def __init__(self, *, benchmark: str, revision: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.benchmark = benchmark
        self.revision = revision

    def execute(self, context: Context) -> None:
        with task_store() as store:
            benchmark, now = store.settings.benchmark(self.benchmark), store.settings.clock()
            state = load_state(store, benchmark)
        published = state.published
        day = published.latest_reference_date(now)
        overruled = [
            str(each.rate)
            for each in state.evidence.candidate_rates.get(day, ())
            if state.is_set_aside(day, each.rate, each.origin)
        ]
        until = watch_ends_at(benchmark, now) if self.revision else due_at(benchmark, now.date())
        in_window = until is not None and at(now.date(), benchmark.required_feed.release_time) <= now < until
        if closed := published.calendar.why_closed(now.date()):
            self.log.info("%s is closed (%s), so there is nothing to wait for.", now.date(), closed)
        elif not self.revision and day in published.fixings:
            self.log.info("Today's %s is already published.", benchmark.name)
        elif until is None or not in_window:
            self.log.info("It is %s, outside the time for waiting, so BNM is asked once.", f"{now:%H:%M}")
        else:
            known = str(published.fixings[day].rate) if published.has_own_rate(day) else None
            what = f"a rate other than {known}%" if known else "the rate"
            self.log.info("Waiting until %s for %s for %s.", f"{until:%H:%M}", what, day)
            trigger = BnmTrigger(
                **deadlines(now, until),
                benchmark=benchmark.name,
                day=str(day),
                known_rates=[known, *overruled] if known else [],
                rehearsal=store.rehearsal,
            )
            # A rate that is already there need not go round by the triggerer.
            if trigger.poll(store.settings) is not None:
                self.defer(trigger=trigger, method_name="execute")


class WaitForBondFiles(BaseOperator):
    """Waits for today's two files until the day ends. The watchdog alerts once they are late."""

    def execute(self, context: Context) -> None:
        with task_store() as store:
            settings, status = store.settings, bond_status(store)
        now = settings.clock()
        if status is None or status.next_day != now.date() or now.time() < settings.bonds_time:
            self.log.info("Today's files are not awaited now, so the inbox is read as it is.")
            return
        self.log.info("Waiting for the securities and prices files in %s.", settings.inbox / str(now.date()))
        trigger = InboxTrigger(**deadlines(now, at(now.date(), _LAST_LOOK_AT_THE_INBOX)), day=str(now.date()))
        self.defer(trigger=trigger, method_name="execute")


def deadlines(now: datetime, until: datetime) -> dict[str, Any]:
    return {"until": until.isoformat(), "give_up": time.time() + (until - now).total_seconds()}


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
    wakes_at = now + max(_LONGEST_SLEEP, timedelta(seconds=retry_after))
    return NewsTrigger(
        **deadlines(now, min(wakes_at, final_at(state.settings, now.date()))),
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
