"""One seed's story: weeks of faults on the real code and real Postgres, then calm, and a check of the recovery."""

import heapq
import itertools
import os
import random
import re
import tempfile
from collections import Counter
from contextlib import ExitStack, closing, contextmanager, nullcontext
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from requests.adapters import HTTPAdapter

from myor.settings import Settings
from tests.simulation.operator import response
from tests.simulation.product import Killed, Product
from tests.simulation.promises import Broken, Promises, Step, is_final, require
from tests.simulation.sources import SOURCES, TIMEOUT, Fault, Sources
from tests.simulation.world import DAY, HOURS, MINUTE, NAMES, World, at

DAYS_A_SEED = 25
_STORY_LINES = 70


def simulate(postgres, seed, days=DAYS_A_SEED):
    """Returns a tally of what happened. A broken promise raises `Broken`, with the seed and the story."""
    with postgres.new_database() as url, tempfile.TemporaryDirectory() as home:
        simulation = Simulation(seed, days)
        with simulation.surroundings(url, Path(home)):
            try:
                simulation.run()
            except Exception as error:
                raise Broken(simulation.account(error)) from (None if isinstance(error, Broken) else error)
    return simulation.tally + simulation.world.tally


class Simulation:
    def __init__(self, seed, days):
        self.seed, self.chance = seed, random.Random(seed)
        self.has_files = seed % 10 == 0  # writing and verifying files would double the time of every seed
        self.world = World(self.chance, days)
        self.clock = SimpleNamespace(now=at(self.world.start, 0))
        self.sources = Sources(self.world, self.clock)
        self.promises = Promises(self.world, self.sources)
        self.story = [*self.world.story, *((each.start, str(each)) for each in self.sources.faults)]
        self.tally, self.agenda, self.order = Counter(), [], itertools.count()
        self.days, self.last_change = {name: {} for name in NAMES}, None
        self.awaited, self.warned = set(), set()

    @contextmanager
    def surroundings(self, url, home):
        """The settings, the clock and the network. Everything else is the product's own."""
        first = self.world.first
        (home / "definitions.toml").write_text(
            "".join(
                f"[{name}]\nfeed.first_date = {first}\nmethodologies.bnm.base_date = {first}\n"
                for name in NAMES
            )
        )
        settings = {
            "home": home, "database_url": url, "definitions": home / "definitions.toml",
            "now": self.clock.now.isoformat(),
            "bnm_api_url": "http://127.0.0.1:1", "bnm_portal_url": "http://127.0.0.1:1",
            "http_timeout_seconds": TIMEOUT, "http_attempts": self.chance.choice([1, 2]),
        }  # fmt: skip

        def clock(settings):
            return self.clock.now

        def send(adapter, request, **options):
            return self.sources.send(adapter, request, **options)

        def sleep(seconds):
            self.clock.now += timedelta(seconds=seconds)

        with ExitStack() as stack:
            for patch in (
                mock.patch.dict(
                    os.environ, {f"MYOR_{name.upper()}": str(value) for name, value in settings.items()}
                ),
                mock.patch.object(Settings, "clock", clock),
                mock.patch.object(HTTPAdapter, "send", send),
                mock.patch("tenacity.nap.time", SimpleNamespace(sleep=sleep)),
                mock.patch("myor.alerts.sending.log"),
            ):
                stack.enter_context(patch)
            if not self.has_files:
                stack.enter_context(mock.patch("myor.cli.session.export", return_value=[]))
            self.product = stack.enter_context(closing(Product()))
            yield

    def account(self, error):
        told = [
            f"{when:%a %Y-%m-%d %H:%M}  {words}"
            for when, words in sorted(self.story, key=lambda each: each[0])
            if when <= self.clock.now
        ]
        again = f"Play it again with `python -m tests.simulation {self.seed}`."
        return "\n".join([f"Seed {self.seed}: {error or repr(error)}", again, *told[-_STORY_LINES:]])

    def run(self):
        self._plan()
        while self.agenda:
            when, _, work, arguments = heapq.heappop(self.agenda)
            self.clock.now = max(self.clock.now, when)
            work(*arguments)
        self._recover()

    def _at(self, when, work, *arguments):
        if when <= at(self.world.last, 23):
            heapq.heappush(self.agenda, (when, next(self.order), work, arguments))

    def _plan(self):
        chance, world, down_until = self.chance, self.world, date.min
        for day in (world.start + DAY * count for count in range((world.last - world.start).days + 1)):
            self.tally["days"] += world.calendar.is_business_day(day)
            if chance.random() < 0.02:
                down_until = day + DAY * chance.choice([0, 1, 4])
                self.tally["pipeline down"] += 1
                self.story.append((at(day, 0), f"Our pipeline is down through {down_until}"))
            if world.surprises.get(day) and chance.random() < 0.3:
                command = f'myor calendar close {day} --reason "gazetted" --yes'
                self._at(
                    at(day, 0) + 60 * MINUTE * chance.choice([-6, 11, 18]), self._command, NAMES[0], command
                )
            for name in NAMES if day > down_until else ():
                if chance.random() < 0.06:
                    self._at(at(day, chance.choice([2, 9, 17, 20])), self._attempt, name)
                if day.weekday() < 5:
                    self._at(at(day, HOURS[name]), self._keep_looking, name)
                    for hour in (14, 16):
                        self._at(
                            at(day, hour, chance.choice([0, 0, 14]) if hour == 16 else 0), self._check, name
                        )

    def _keep_looking(self, name):
        """Looks again while today is missing, held or carried, though less often than the real schedule."""
        stop, now = self._attempt(name), self.clock.now
        todays = [each for each in self.days[name].values() if each.published_on == now.date()]
        is_settled = not stop and all(each.origin != "carried_forward" for each in todays)
        due = at(now.date(), HOURS[name], 10)
        later = due if now < due else now + MINUTE * self.chance.choice([5, 25, 90, 240])
        if not is_settled and later < at(now.date(), 16, 15):
            self._at(later, self._keep_looking, name)

    def _check(self, name):
        """Most checks on a quiet day are left out, since they would only repeat the morning's attempt."""
        morning = at(self.clock.now.date(), HOURS[name])
        was_revised = any(
            morning < each.when <= self.clock.now
            for postings in self.world.postings[name].values()
            for each in postings
        )
        if self.chance.random() < (1 if was_revised else 0.35 if self._is_faulty(name) else 0.05):
            self._attempt(name, checking=True)

    def _is_faulty(self, name):
        return any(self.sources.active(source, name) for source in SOURCES)

    def _attempt(self, name, checking=False, *, calm=False):
        dies = not calm and self.chance.random() < 0.04
        for each in itertools.product(
            *({each.kind for each in self.sources.active(source, name)} or {"sound"} for source in SOURCES)
        ):
            self.tally[each] += 1
        with self._step(name, None) as step:
            try:
                with self.product.killed_at(self.chance.randrange(16)) if dies else nullcontext():
                    step.stop = (stop := self.product.attempt(name, checking)) and str(stop)
            except Killed:
                step.stop, step.killed = "killed", True
                self.tally["process killed"] += 1
                self.product.restart()
        self.tally["attempts"] += 1
        if (
            not step.killed
            and step.replies
            and (step.stop or name in self.warned or self._is_faulty(name) or self.chance.random() < 0.3)
        ):
            warnings = self.product.warnings(name)
            self.warned = self.warned | {name} if warnings else self.warned - {name}
            self.promises.warnings_are_true(step, warnings)
            for message in [step.stop, *warnings][: 1 if step.stop else 3]:
                if message and not calm and name not in self.awaited and self.chance.random() < 0.3:
                    self.awaited.add(name)
                    self._at(
                        self.clock.now + MINUTE * self.chance.choice([2, 20, 120, 1200]),
                        self._answer,
                        name,
                        message,
                    )
        return step.stop

    def _answer(self, name, message):
        """The message may be stale by now, as an alert in an inbox is."""
        self.awaited.remove(name)
        if "republish" in message and not re.search(
            f"for {self.promises.calendar.add(self.clock.now.date(), -1)} is", message
        ):
            return  # it speaks of another day's publication
        if command := response(message, name, self.world, self.clock.now, self.days[name]):
            self._command(name, command)

    def _command(self, name, command):
        with self._step(name, command) as step:
            _, step.stop = self.product.run(command)
        self.tally[f"operator: {command.split()[1]}{' refused' * bool(step.stop)}"] += 1
        return step.stop

    @contextmanager
    def _step(self, name, command):
        self.sources.replies = []
        step = Step(
            name,
            command,
            self.clock.now,
            self.clock.now,
            self.sources.replies,
            None,
            False,
            self.days,
            self.days,
        )
        yield step
        if (change := self.product.last_change()) != self.last_change:
            self.days, self.last_change = {each: self.product.days(each) for each in NAMES}, change
        step.ended, step.after = self.clock.now, self.days
        written = [
            f"{each} of {day} is {new.rate} ({new.origin}, v{new.version})"
            for each in NAMES
            for day, new in step.after[each].items()
            if new != step.before[each].get(day)
        ]
        outcome = [
            *([f"{len(written) - 3} days"] if len(written) > 3 else []),
            *written[-3:],
            *filter(None, [step.stop]),
        ]
        self.story.append(
            (step.started, f"{command or f'Attempt at {name}'}: {'; '.join(outcome)[:400] or 'nothing new'}")
        )
        self.promises.check(step)

    def _recover(self):
        """Both sources tell the truth, though one may still be slow."""
        world, self.clock.now = self.world, at(self.world.calm, 13)
        self.story.append((self.clock.now, "The faults have stopped"))
        if self.chance.random() < 0.3:
            self.sources.faults.append(
                Fault(
                    self.chance.choice(SOURCES),
                    NAMES,
                    "slow",
                    self.clock.now,
                    self.clock.now + DAY,
                    world.calm,
                    0,
                )
            )
        for name in NAMES:
            self._get_today_out(name)
        for name in NAMES:
            self._settle_discrepancies(name)
            require(
                not self.product.view_faults(name),
                2,
                f"the consumers' views of {name} differ from the ledger",
            )
        for error in ("0", "1E-10"):
            self.sources.index_error = Decimal(error)
            for name in (each for each in NAMES if min(self.days[each]) == world.first):
                output, failed = self.product.run(f"myor reconcile --benchmark {name} --from {world.last}")
                require(
                    bool(failed) == (error != "0"),
                    6,
                    f"with BNM's index off by {error}, reconciliation says: {output}",
                )
        for command in ("myor export", "myor verify") if self.has_files else ():
            output, failed = self.product.run(command)
            require(not failed, 2, f"`{command}` says: {output} {failed}")

    def _get_today_out(self, name):
        world, stop, conflicts = self.world, self._attempt(name, calm=True), 0
        # Each large move that is really there needs an operator's word of its own. All else takes one action.
        while stop:
            conflicts += "has stopped" in stop
            require(
                ("has stopped" in stop and conflicts == 1) or "bp from" in stop,
                4,
                f"one action did not get {name} out: {stop}",
            )
            command = response(stop, name, world, self.clock.now, self.days[name], careful=True)
            require(
                command and not self._command(name, command),
                4,
                f"what this message says did not work: {stop}",
            )
            if self.days[name] and max(self.days[name].values()).published_on == world.calm:
                break
            stop = self._attempt(name, calm=True)
            require(stop, 4, f"`{command}` left {name} for another attempt to publish")
        days = self.days[name]
        require(
            list(days) == world.calendar.business_days(min(days), world.calm - DAY),
            4,
            f"{name} is not on the true calendar up to today",
        )
        require(
            days[max(days)].rate == world.rate(name, max(days), self.clock.now),
            4,
            f"today's {name} is not BNM's",
        )

    def _settle_discrepancies(self, name):
        warnings, now = self.product.warnings(name), self.clock.now
        differing = {
            day: theirs
            for day, ours in self.days[name].items()
            if is_final(ours, now)
            and (theirs := self.world.rate(name, day, now)) not in (None, ours.rate)
            and (name, day, ours.rate, theirs) not in self.promises.accepted
        }
        for day, theirs in differing.items():
            require(
                any(f"{theirs}% for {name} of {day}" in each for each in warnings),
                4,
                f"{name} of {day} differs from BNM's {theirs}, and is not listed",
            )
        require(len(warnings) == len(differing), 5, f"a warning has outlived its cause: {warnings}")
        for _ in range(3):  # a restatement moves any carried rate after it, which may then differ
            for message in self.product.warnings(name)[::-1]:
                self._command(name, response(message, name, self.world, now, self.days[name], careful=True))
        require(
            not self.product.warnings(name),
            6,
            f"these stand after they were settled: {self.product.warnings(name)}",
        )
