"""Polling in Airflow's triggerer. Most triggers end their task, which saves starting a worker only to say so."""

import asyncio
import time
from abc import abstractmethod
from collections.abc import AsyncIterator
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from airflow.triggers.base import BaseTrigger, TaskSuccessEvent, TriggerEvent

from myor.errors import InputError
from myor.publishing.bonds.inbox import day_paths
from myor.publishing.daily.evidence import Evidence, answer_key, classify
from myor.settings import Settings, load_settings
from myor.sources.bnm.fetch import fetch_rates
from myor.sources.bnm.replies import SOURCE_NAMES

# A revision is rare and has no deadline of seconds, so BNM is asked this many times less often.
_WATCH_SLOWDOWN = 4


class PollingTrigger(BaseTrigger):
    """Ends at `until` by the pipeline's clock, or at `give_up` by the real one, since a rehearsal's stands still."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self.arguments = arguments
        self.day = date.fromisoformat(arguments["day"])

    def serialize(self) -> tuple[str, dict[str, Any]]:
        return f"{__name__}.{type(self).__name__}", self.arguments

    async def run(self) -> AsyncIterator[TriggerEvent]:
        while self._seconds_left() > 0:
            pause = await asyncio.to_thread(self.poll, load_settings())
            if pause is None:
                break
            await asyncio.sleep(min(pause, self._seconds_left()))
        else:
            self.log.info("The time for waiting is over.")
        yield self.last_event()

    def last_event(self) -> TriggerEvent:
        return TaskSuccessEvent()

    @abstractmethod
    def poll(self, settings: Settings) -> float | None:
        """How long to sleep before looking again, or None when the wait is over."""

    def _seconds_left(self) -> float:
        by_our_clock = datetime.fromisoformat(self.arguments["until"]) - load_settings().clock()
        return min(by_our_clock.total_seconds(), float(self.arguments["give_up"]) - time.time())


class BnmTrigger(PollingTrigger):
    """Waits for the `benchmark` rate of `day`, or for one other than `known_rates`."""

    def poll(self, settings: Settings) -> float | None:
        benchmark, known = settings.benchmark(self.arguments["benchmark"]), self.arguments["known_rates"]
        once = settings.model_copy(update={"http_attempts": 1})
        responses = fetch_rates(
            once,
            benchmark,
            self.day,
            self.day,
            accept_replay=self.arguments["rehearsal"],
            suffices=lambda lead: self.day in lead.rates,
        )
        rates = {each.rate for each in responses.on(self.day)}
        # While one source still shows a known rate it may only be trailing the other, so keep waiting.
        if rates and rates.isdisjoint(map(Decimal, known)):
            self.log.info("BNM has %s%% for %s.", " and ".join(map(str, rates)), self.day)
            return None
        for message in responses.fault_messages():
            self.log.warning("%s", message)
        return settings.poll_seconds * (_WATCH_SLOWDOWN if known else 1)


class NewsTrigger(PollingTrigger):
    """Wakes its task when a source says anything of the dates from `day` to `last` that is not in `known`."""

    _looked = False

    def poll(self, settings: Settings) -> float | None:
        if not self._looked:  # the task has only just looked
            self._looked = True
            return max(settings.look_seconds, float(self.arguments["retry_after"]))
        started, last = time.monotonic(), date.fromisoformat(self.arguments["last"])
        anchors = [*map(date.fromisoformat, self.arguments["anchors"])]
        responses = fetch_rates(
            settings.model_copy(update={"http_attempts": 1}),
            settings.benchmark(self.arguments["benchmark"]),
            min([self.day, *anchors]),
            last,
            accept_replay=self.arguments["rehearsal"],
            suffices=lambda lead: last in lead.rates and not self.arguments["held"],
            portal_first=self.arguments["portal_first"],
        )
        answers = classify(responses, self.day, last, Evidence(), anchors, settings.clock())
        if news := [
            each
            for each in answers
            if each.answer != "unknown" and answer_key(each) not in self.arguments["known"]
        ]:
            self.log.info(
                "%s has something new to say of %s.", SOURCE_NAMES[news[0].source], news[0].reference_date
            )
            return None
        return max(settings.look_seconds - (time.monotonic() - started), 0)

    def last_event(self) -> TriggerEvent:
        return TriggerEvent({})  # type: ignore[no-untyped-call]


class InboxTrigger(PollingTrigger):
    """Waits until both files of `day` are there and have stopped growing."""

    _sizes: tuple[int, ...] = ()

    def poll(self, settings: Settings) -> float | None:
        try:
            sizes = tuple(path.stat().st_size for path in day_paths(settings.inbox, self.day))
        except (InputError, OSError):
            return None  # the next task meets the same fault, and reports it
        settled, self._sizes = bool(sizes) and sizes == self._sizes, sizes
        return None if settled else settings.poll_seconds
