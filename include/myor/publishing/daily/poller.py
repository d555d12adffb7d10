"""The one place that asks BNM again and again. It publishes a rate, and writes its files, as soon as it appears."""

import contextvars
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Literal, get_args

from myor.errors import MyorError, NotPublishedYet, StoreError
from myor.formatting import Tell
from myor.publishing.daily.attempt import attempt_publication
from myor.publishing.daily.decision import RateUnknown, decide, needs_polling, open_days
from myor.publishing.daily.polling import RECHECKED_DAYS, Poll, poll, save_answers
from myor.publishing.daily.state import BenchmarkState, load_state, load_states
from myor.publishing.exports.folders import export
from myor.publishing.publication import describe_written
from myor.publishing.timing import at, due_at, watch_ends_at
from myor.rates.definitions import Benchmark
from myor.settings import Settings
from myor.sources.bnm.replies import Source
from myor.store import events, timers
from myor.store.database import Store, connect
from myor.store.ledger import Authority
from myor.store.versions import versions_by_run

# What a run waits for: today's rate until it is due, a revision during a check, or any change while BNM is polled.
Goal = Literal["rate", "revision", "change"]

SOURCES: tuple[Source, ...] = get_args(Source)
_FIRST_LATE_HOUR = timedelta(hours=1)
# A poll covers only the open days. What holds up a late day may be older, so now and then everything is fetched.
_FULL_ATTEMPT_SECONDS = 600
# An operator may settle the day, or the clock may be moved, while the poller sleeps.
_LONGEST_SLEEP = 15


def is_unsettled(state: BenchmarkState, now: datetime) -> bool:
    """Whether a day is missing after BNM's hour, or today is held or carried forward and not yet final."""
    return _next_release(state) <= now or needs_polling(state, now)


def poll_interval(state: BenchmarkState, now: datetime) -> float | None:
    """The seconds between two requests to one source, or None if BNM is not polled at this time."""
    settings, benchmark, intervals = state.settings, state.published.benchmark, []
    if watch_ends_at(benchmark, now) and open_days(state, now, now):
        intervals.append(4 * settings.poll_seconds)
    if is_unsettled(state, now):
        intervals.append(settings.look_seconds)
        due = due_at(benchmark, now.date())
        if needs_polling(state, now) and now < due + _FIRST_LATE_HOUR:
            intervals.append(settings.poll_seconds if now < due else settings.look_seconds / 4)
    return min(intervals, default=None)


def next_poll_at(store: Store, state: BenchmarkState, sources: tuple[Source, ...] = SOURCES) -> datetime:
    """When one of these sources is next to be polled. A time in the past means that nobody is polling."""
    now, feed = store.settings.clock(), state.published.benchmark.required_feed
    polled = filter(None, (timers.started_at(store, f"poll {state.name} {each}") for each in sources))
    last, starts = max(polled, default=None), [_next_release(state)]
    if open_days(state, now, now) and state.published.calendar.is_business_day(now.date()):
        starts += [at(now.date(), check) for check in feed.revision_checks]
    times = [each for each in starts if last is None or each > last]
    if interval := poll_interval(state, now):
        times.append(last + timedelta(seconds=interval) if last else at(now.date(), feed.release_time))
    return min(times, default=now)


def window_end(goal: Goal, benchmark: Benchmark, now: datetime) -> datetime | None:
    """When the wait for a rate or a revision ends by the clock. None outside its hours."""
    if goal == "revision":
        return watch_ends_at(benchmark, now)
    due = due_at(benchmark, now.date())
    return due if at(now.date(), benchmark.required_feed.release_time) <= now < due else None


@dataclass
class Poller:
    """Polls each source in a thread of its own, so that a slow source does not delay the other.

    Its timers are in the store. However many runs poll, each source gets one poll in each interval.
    """

    read_settings: Callable[[], Settings]
    benchmark: str
    goal: Goal
    authority: Authority
    tell: Tell
    stop: threading.Event = field(default_factory=threading.Event)
    _is_over: bool = False
    _has_published: bool = False
    _error: Exception | None = None
    _unpolled: set[Source] = field(default_factory=lambda: set(SOURCES))
    _last_problem: dict[Source, str] = field(default_factory=dict)

    def run(self, seconds: float) -> bool:
        """Polls for this long, and each source at least once if that is due. Returns whether the wait is over."""
        deadline = time.monotonic() + seconds
        threads = [
            threading.Thread(target=contextvars.copy_context().run, args=(self._loop, each), daemon=True)
            for each in SOURCES
        ]
        for thread in threads:
            thread.start()
        while any(each.is_alive() for each in threads) and not (self._is_over and self._has_published):
            if time.monotonic() >= deadline and not self._unpolled:
                break
            time.sleep(0.05)
        self.stop.set()
        if self._error:
            raise self._error
        return self._is_over

    def _loop(self, source: Source) -> None:
        try:
            while (pause := self._step(source)) is not None:
                if pause:
                    self._unpolled.discard(source)
                    if self.stop.wait(min(pause, _LONGEST_SLEEP)):
                        return
            self._is_over = True
        except Exception as error:  # `run` raises it
            self._error = error
        self._unpolled.discard(source)
        self.stop.set()

    def _step(self, source: Source) -> float | None:
        """The seconds until this source's next step, or None when the wait is over."""
        settings = self.read_settings()
        if self.goal != "change" and not window_end(
            self.goal, settings.benchmark(self.benchmark), settings.clock()
        ):
            return None
        try:
            with connect(settings) as store:
                states, now = load_states(store), settings.clock()
                state = states[self.benchmark]
                interval, next_poll = poll_interval(state, now), next_poll_at(store, state, (source,))
                if (not interval and next_poll > now) or self._has_reached_goal(store, states, now):
                    return None
                # Another run may be at this line too. A timer that started over a moment ago stays as it is.
                timer, moment = f"poll {self.benchmark} {source}", (interval or settings.poll_seconds) / 2
                if next_poll > now or not timers.start(store, timer, unless_within=moment):
                    return max((next_poll - now).total_seconds(), 0.05)
                started = time.monotonic()
                if self._poll(store, states, source) or not interval:
                    return 0
                return max(interval - (time.monotonic() - started), 0.05)
        except StoreError as error:
            self._tell_once(source, f"{error} This task keeps trying.")
            return settings.poll_seconds

    def _has_reached_goal(self, store: Store, states: Mapping[str, BenchmarkState], now: datetime) -> bool:
        state = states[self.benchmark]
        if self.goal == "rate":  # a hold or a conflict ends the wait too, and the next task reports it
            return not isinstance(
                decide(state, states.values(), now, now).stop, NotPublishedYet | RateUnknown
            )
        if self.goal == "revision" and state.hold(state.published.latest_reference_date(now)):
            return True
        return bool(versions_by_run(store, self.authority.run_id or ""))

    def _poll(self, store: Store, states: Mapping[str, BenchmarkState], source: Source) -> bool:
        """Asks one source about the open days. Returns whether that led to an attempt."""
        state, now = states[self.benchmark], store.settings.clock()
        if not (days := open_days(state, now, now)[-RECHECKED_DAYS:]):  # the day has just become final
            return False
        one_try = replace(state, settings=state.settings.model_copy(update={"http_attempts": 1}))
        found = poll(store, one_try, days[0], days[-1], only=source)
        self._tell_once(source, found.answers[-1].fault or "")
        news = [each for each in found.answers if state.evidence.is_new(each)]
        if news:
            _save(store, found, source)
            states = load_states(store)
        if not self._calls_for_attempt(store, states, any(each.answer != "unknown" for each in news)):
            return False
        # Both sources often show the rate at the same moment, and one attempt is enough.
        if not timers.start(store, f"attempt {self.benchmark}", unless_within=store.settings.poll_seconds):
            return False
        self._attempt(store, state.published.benchmark)
        return True

    def _calls_for_attempt(self, store: Store, states: Mapping[str, BenchmarkState], has_news: bool) -> bool:
        state, now = states[self.benchmark], store.settings.clock()
        decision, benchmark = decide(state, states.values(), now, now), state.published.benchmark
        if decision.days:
            return True
        if due_at(benchmark, _next_release(state).date()) <= now:
            last = timers.started_at(store, f"attempt {self.benchmark}")
            if has_news or last is None or (now - last).total_seconds() >= _FULL_ATTEMPT_SECONDS:
                return True
        is_news = not all(events.is_recorded(store, each) for each in decision.events)
        return is_news and not _may_be_trailing(state, now)

    def _attempt(self, store: Store, benchmark: Benchmark) -> None:
        outcome = attempt_publication(store, benchmark, self.authority, tell=self.tell)
        if outcome.written:
            with suppress(MyorError):  # the task that writes the files tries again, and reports a failure
                export(store, benchmark.name)
            self._has_published = True
        for line in [
            *describe_written(store, benchmark.name, outcome.written),
            *outcome.warnings,
            outcome.stop,
        ]:
            if line:
                self.tell(str(line))

    def _tell_once(self, source: Source, problem: str) -> None:
        if problem and problem != self._last_problem.get(source):
            self.tell(problem)
        self._last_problem[source] = problem


def _next_release(state: BenchmarkState) -> datetime:
    """BNM's hour on the first day that is not published."""
    published = state.published
    day = published.publication_date(published.next_reference_date)
    return at(day, published.benchmark.required_feed.release_time)


def _may_be_trailing(state: BenchmarkState, now: datetime) -> bool:
    """During a check, a source that still gives our rate may only be slow. So a hold waits for the last polls."""
    watch_end, published = watch_ends_at(state.published.benchmark, now), state.published
    if watch_end is None or is_unsettled(state, now):
        return False
    ours = published.fixings[day := published.latest_reference_date(now)]
    has_time = (watch_end - now).total_seconds() > 2 * (poll_interval(state, now) or 0)
    return has_time and any(each.rate == ours.rate for each in state.evidence.candidate_rates.get(day, ()))


def _save(store: Store, found: Poll, source: Source) -> None:
    """Stores one source's answers, unless another run has stored some since, which may be newer."""

    def count(state: BenchmarkState) -> int:
        return sum(each.source == source for day in state.evidence.history.values() for each in day)

    with store.locked(found.before.name):
        if count(load_state(store, found.before.published.benchmark)) == count(found.before):
            save_answers(store, found)
