"""Plays a day on a site, watches it from outside, and says which promises were broken.

The numbers are those of the promises in docs/recovery.md.
"""

import time
from collections import Counter
from contextlib import ExitStack, suppress
from datetime import timedelta
from decimal import Decimal

from myor.errors import MyorError
from myor.publishing.timing import at
from myor.rates.definitions import get_benchmark
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.services.loopback import wait_until
from tests.faults.faults import LATE, WORK, Crash, Outage
from tests.faults.site import BENCHMARKS
from tests.faults.surroundings import in_background
from tests.support.bnm import SOURCES
from tests.support.data import rows

WORK_SECONDS = 90
ONE_SOURCE_SECONDS = 25

_LEAD_SECONDS = 8
_SECONDS_BEFORE_THE_JUMP = 25


class Hour:
    """One benchmark's work on one day. Every time is in real seconds from its hour, whatever the clock does.

    It waits `patience` seconds beyond each promise, to tell work that is slow from work that is lost.
    """

    def __init__(self, site, date, benchmark, rate_appears, faults, patience):
        self.site, self.date, self.benchmark, self.patience = site, date, benchmark, patience
        self.feed, self.reference_date = get_benchmark(benchmark).required_feed, KUALA_LUMPUR.add(date, -1)
        self.rate_appears, self.faults = rate_appears, faults
        self.outages = [fault for _, fault in faults if isinstance(fault, Outage)]
        self.is_late = any(each.late for each in self.outages)
        self.owed = set(WORK | LATE if self.is_late else WORK)
        if not site.has("alerts/heartbeat.py"):
            self.owed.remove("heartbeat")
        if not site.has("delivery/sending.py"):
            self.owed.remove("delivered")
        if any(each.name == "mail rejects late" for each in self.outages):
            self.owed.remove("late by mail")
        self.done, self.started, self.ended, self.broken = {}, {}, {}, []
        self.due_at, self.is_over = 0, False
        site.receivers.heartbeats.clear()

    def now(self):
        return round(time.monotonic() - self._hour, 1)

    def play(self):
        site = self.site
        site.clock.move_to(hour := at(self.date, self.feed.release_time) - timedelta(seconds=_LEAD_SECONDS))
        self._hour = time.monotonic() + _LEAD_SECONDS - (site.clock.now() - hour).total_seconds()
        todays = (self.benchmark, self.reference_date)
        site.bnm.views = dict.fromkeys(SOURCES, lambda *row: row != todays or self.now() >= self.rate_appears)
        in_background(self._watch)
        mends = {fault: ExitStack() for _, fault in self.faults}
        try:
            strikes = [in_background(self._strike, *each, mends[each[1]]) for each in self.faults]
            self._wait(lambda: len(self.started) == len(self.faults), 150)
            assert len(self.started) == len(self.faults), "A fault could not be made."
            if self.is_late:
                self._wait(lambda: False, _SECONDS_BEFORE_THE_JUMP)
                site.clock.move_to(at(self.date, self.feed.due_time) - timedelta(seconds=2))
                self.due_at = self.now() + 2
            for position, outage in enumerate(self.outages):
                self._wait(lambda: False, self.started[outage] + outage.seconds)
                self._wait_for(self.owed.difference(*(each.blocks for each in self.outages[position:])))
                self._mend(outage, mends[outage])
            self._wait_for(self.owed)
            for each in strikes:
                each.join()
            self.is_over = True
            self._check()
        finally:
            self.is_over = True
            for each in mends.values():
                each.close()
        return self

    def _strike(self, moment, fault, mend):
        self._wait(lambda: False, moment)
        is_back = mend.enter_context((fault.strike if isinstance(fault, Crash) else fault.during)(self.site))
        self.started[fault] = self.now()
        if is_back and self._wait(is_back, lambda: self._back_by(fault) + self.patience, pause=1):
            self.ended[fault] = self.now()

    def _mend(self, outage, mend):
        self.ended[outage] = self.now()
        try:
            mend.close()
        except AssertionError as promise:
            self.broken.append(str(promise).partition("\n")[0])

    def _wait(self, condition, until, pause=0.1):
        while not (met := condition()) and self.now() < (until() if callable(until) else until):
            time.sleep(pause)
        return met

    def _wait_for(self, work):
        self._wait(lambda: work <= set(self.done), lambda: max(map(self._done_by, work)) + self.patience)

    def _watch(self):
        while not self.is_over:
            for work in sorted(self.owed - set(self.done)):
                if self._is_done(work):
                    self.done[work] = self.now()
            time.sleep(0.5)

    def _is_done(self, work):
        site, key = self.site, (self.benchmark, str(self.date))
        if work in LATE:
            return "late" in self._alerts(work.removeprefix("late by "))
        if work == "published":
            return self.now() > self.rate_appears and self._versions()
        if "published" not in self.done:
            return False
        if work == "asset":
            events = (
                "SELECT FROM asset_event WHERE (extra->>'benchmark', extra->>'publication_date') = (%s, %s)"
            )
            return site.ask("airflow", events, *key)
        if work == "reconciled":
            matched = "SELECT FROM ledger.reconciliations WHERE (benchmark, publication_date) = (%s, %s)"
            return site.ask("myor", matched + " AND mismatches = '{}'", *key)
        if work == "delivered":
            return any((site.folder / self.benchmark).glob(f"[!.]*{self.date}*"))
        if work == "heartbeat":
            return site.receivers.heartbeats[self.benchmark.lower()]
        return self._export().exists()

    def _export(self):
        return self.site.home / f"exports/{self.benchmark}/{self.date}/v1/fixings.csv"

    def _versions(self):
        stored = "SELECT version, rate FROM ledger.fixings WHERE (benchmark, publication_date) = (%s, %s)"
        return self.site.ask("myor", stored, self.benchmark, self.date)

    def _alerts(self, channel):
        """How often the channel has had each kind of alert about this benchmark and day."""
        ours = f"{self.benchmark} {self.date}: "
        received = self.site.receivers.received[channel]
        return Counter(subject.removeprefix(ours) for subject, _ in received if subject.startswith(ours))

    def _working_again(self, work):
        """When the last outage that this work has to wait for ended."""
        return [self.ended.get(each, self.now()) for each in self.outages if work in each.blocks]

    def _back_by(self, crash):
        """A service cannot come back while Postgres is away, so it gets 90 s from then."""
        postgres = [each for each in dict(self.started) if each.part == "postgres" and each is not crash]
        ends = [self.ended.get(each, min(self.now(), self.started[each] + 200)) for each in postgres]
        return max([self.started[crash] + crash.limit, *(each + WORK_SECONDS for each in ends)])

    def _done_by(self, work):
        limits = [
            max([self.due_at if work in LATE else self.rate_appears, *self._working_again(work)])
            + WORK_SECONDS
        ]
        for crash in (each for each in dict(self.started) if isinstance(each, Crash)):
            frozen = crash.limit > WORK_SECONDS
            back = self.ended.get(crash, self.started[crash] + crash.limit)
            limits.append(self.started[crash] + crash.limit if frozen else back + WORK_SECONDS)
        if work == "files" and [fault.part for _, fault in self.faults] == ["source"]:
            return self.rate_appears + ONE_SOURCE_SECONDS
        return max(limits)

    def _check(self):
        for work in sorted(self.owed):
            self._require_in_time(
                f"{4 if work in LATE else 1}: {work}", self.done.get(work), self._done_by(work)
            )
        for crash in (each for each in self.started if isinstance(each, Crash)):
            self._require_in_time(f"2: back after {crash.name}", self.ended.get(crash), self._back_by(crash))
        rate = Decimal(self.site.bnm.rows[self.benchmark][self.reference_date]["reference_rate"])
        if "files" in self.done:
            with suppress(MyorError):
                wait_until(self.site.is_idle, "the runs to end", 20)
            found = (
                wait_until(self._versions, "the store"),
                [Decimal(each["rate"]) for each in rows(self._export())],
            )
            if found != ([(1, rate)], [rate]):
                self.broken.append(f"5: BNM gave {rate}, but the versions and the file hold {found}")
        if self.is_late:
            self._check_alerts()
        elif self._alerts("webhook")["late"]:
            self.broken.append("4: a day that was on time was called late")

    def _check_alerts(self):
        def missing():
            mail, webhook = (set(self._alerts(each)) - {"late"} for each in ("mail", "webhook"))
            expected = {"published late"} if self.site.has("alerts/heartbeat.py") else set()
            return (mail | webhook | expected) - (mail & webhook)

        if not self._wait(lambda: not missing(), self.now() + max(WORK_SECONDS, self.patience)):
            self.broken.append(f"4: {sorted(missing())} did not reach both channels")
        for channel, received in self.site.receivers.received.items():
            repeated = {subject for (subject, _), count in Counter(received).items() if count > 1}
            if self._alerts(channel)["late"] > 1 or any(f" {self.date}: " in each for each in repeated):
                self.broken.append(f"4: {channel} got an alert more than once: {dict(self._alerts(channel))}")

    def _require_in_time(self, what, moment, limit):
        if moment is None:
            self.broken.append(f"{what} did not happen, and was due at {limit:.0f} s")
        elif moment > limit:
            self.broken.append(f"{what} came at {moment:.0f} s, and was due at {limit:.0f} s")

    def recovery(self):
        """Seconds to the files, and to the last of the work, from the rate, a crash or the end of an outage."""
        crashes = [moment for fault, moment in self.started.items() if isinstance(fault, Crash)]

        def seconds(work):
            start = max([self.rate_appears, *crashes, *self._working_again(work)])
            return max(0, round(self.done[work] - start)) if work in self.done else None

        each = [seconds(work) for work in self.owed - LATE]
        return {
            "files": seconds("files"),
            "all work": None if None in each else max(each),
            "back": {
                fault.name: round(self.ended[fault] - self.started[fault])
                for fault in self.ended
                if isinstance(fault, Crash)
            },
        }


def play_day(site, day, patience=30, benchmarks=BENCHMARKS):
    """The site's next business day: both benchmarks' hours, one with the faults. Gives what happened, as plain data."""
    result = {
        "day": day.number,
        "benchmark": day.benchmark,
        "faults": [fault.name for _, fault in day.faults],
    }
    broken, date = [], KUALA_LUMPUR.add(site.clock.now().date(), 1)
    result["date"] = str(date)
    for benchmark in benchmarks:
        has_faults = benchmark == day.benchmark
        timing = (day.rate_appears, day.faults) if has_faults else (0, ())
        hour = Hour(site, date, benchmark, *timing, patience).play()
        broken += [f"{benchmark} promise {each}" for each in hour.broken]
        if has_faults:
            started, ended = (
                {each.name: at for each, at in times.items()} for times in (hour.started, hour.ended)
            )
            timeline = {"rate": day.rate_appears, "started": started, "ended": ended, "done": hour.done}
            result |= hour.recovery() | {"undone": sorted(hour.owed - set(hour.done)), "timeline": timeline}
        if hour.owed - set(hour.done):
            site.must("down")
            site.up()
        wait_until(site.is_up, "every service", 900)
    return result | {"broken": broken}
