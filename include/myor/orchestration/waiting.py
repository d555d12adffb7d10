"""Waits for BNM in the triggerer, holding no worker."""

import asyncio
import time
from collections.abc import AsyncIterator
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from airflow.sdk import BaseOperator, Context
from airflow.triggers.base import BaseTrigger, TaskSuccessEvent, TriggerEvent

from myor.orchestration.runtime import task_store
from myor.publishing.history import load_published
from myor.publishing.timing import at, due_at, watch_ends_at
from myor.settings import load_settings
from myor.sources.bnm.survey import ask_bnm

# A revision is rare and has no deadline of seconds, so BNM is asked this many times less often.
_WATCH_SLOWDOWN = 4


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
            published = load_published(store, benchmark)
        day = published.latest_reference_date(now)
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
            give_up = time.time() + (until - now).total_seconds()
            trigger = BnmTrigger(benchmark.name, str(day), known, until.isoformat(), give_up, store.rehearsal)
            self.defer(trigger=trigger, method_name="execute")


class BnmTrigger(BaseTrigger):
    """`until` is by the pipeline's clock. `give_up` is by the real one, for a rehearsal's stands still."""

    def __init__(
        self, benchmark: str, day: str, known_rate: str | None, until: str, give_up: float, rehearsal: bool
    ) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self.benchmark, self.day, self.known_rate = benchmark, day, known_rate
        self.until, self.give_up, self.rehearsal = until, give_up, rehearsal

    def serialize(self) -> tuple[str, dict[str, Any]]:
        names = ("benchmark", "day", "known_rate", "until", "give_up", "rehearsal")
        return f"{__name__}.{type(self).__name__}", {name: getattr(self, name) for name in names}

    async def run(self) -> AsyncIterator[TriggerEvent]:
        while (pause := await asyncio.to_thread(self._poll)) is not None:
            await asyncio.sleep(pause)
        yield TaskSuccessEvent()

    def _poll(self) -> float | None:
        """How long to sleep before asking again, or None when the wait is over."""
        settings, day = load_settings().model_copy(update={"http_attempts": 1}), date.fromisoformat(self.day)

        def seconds_left() -> float:
            by_our_clock = (datetime.fromisoformat(self.until) - settings.clock()).total_seconds()
            return min(by_our_clock, self.give_up - time.time())

        if seconds_left() <= 0:
            self.log.info("The time for waiting is over.")
            return None
        survey = ask_bnm(settings, settings.benchmark(self.benchmark), day, day, accept_replay=self.rehearsal)
        rates = {each.rate for each in survey.on(day)}
        # While one source still shows the known rate it may only be trailing the other, so keep waiting.
        if rates and (self.known_rate is None or Decimal(self.known_rate) not in rates):
            self.log.info("BNM has %s%% for %s.", " and ".join(map(str, rates)), day)
            return None
        for message in survey.fault_messages():
            self.log.warning("%s", message)
        usual = settings.poll_seconds * (_WATCH_SLOWDOWN if self.known_rate else 1)
        return max(
            0, min(seconds_left(), max([usual, *(fault.retry_after for fault in survey.faults.values())]))
        )
