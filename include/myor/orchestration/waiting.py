"""Tasks that work out what to wait for, then hand the wait to the triggerer and free their worker."""

import time
from datetime import datetime
from datetime import time as time_of_day
from typing import Any

from airflow.sdk import BaseOperator, Context

from myor.orchestration.runtime import task_store
from myor.orchestration.triggers import BnmTrigger, InboxTrigger
from myor.publishing.bonds.status import bond_status
from myor.publishing.daily.state import load_state
from myor.publishing.timing import at, due_at, watch_ends_at

_LAST_LOOK_AT_THE_INBOX = time_of_day(23, 50)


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
