"""One seed's story: weeks of faults on the real code and real Postgres, then calm, and a check of the recovery."""

import heapq
import itertools
import os
import random
import tempfile
from collections import Counter
from contextlib import ExitStack, closing, contextmanager, nullcontext
from datetime import date, time, timedelta
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from requests.adapters import HTTPAdapter

from myor.settings import Settings
from tests.simulation.consumer import Consumers
from tests.simulation.incidents import stage_an_incident
from tests.simulation.operator import Order, day_in, own_idea, response, way_out
from tests.simulation.product import Killed, Product
from tests.simulation.promises import Broken, Promises, Step, is_final, require
from tests.simulation.sources import SOURCES, TIMEOUT, Fault, Sources
from tests.simulation.world import DAY, HOURS, MINUTE, NAMES, World, at

DAYS_A_SEED = 25
_STORY_LINES = 70
# Checks for every fifth seed. Each class is built with the simulation, and has `after_step(step)` and `at_end()`.
OBSERVERS = [Consumers]
_SETTINGS = {
    "final_time": [time(16, 10), time(16, 15), time(18)],
    "max_move_bp": [15, 100, 150],
    "lookbacks": [[2], [2, 5], [3, 5], []],
}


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
        self.clock = SimpleNamespace(now=at(self.world.start, 0), error=timedelta())
        self.sources = Sources(self.world, self.clock)
        self.promises = Promises(self.world, self.sources)
        self.story = [*self.world.story, *((each.start, str(each)) for each in self.sources.faults)]
        self.tally, self.agenda, self.order = Counter(), [], itertools.count()
        self.days, self.last_entries = {name: {} for name in NAMES}, (None, None)
        self.answered, self.warned = set(), set()

    @contextmanager
    def surroundings(self, url, home):
        """The settings, the clock and the network. Everything else is the product's own."""
        self.home = home
        self._define([2, 5])
        settings = {
            "home": home, "database_url": url, "definitions": home / "definitions.toml",
            "bnm_api_url": "http://127.0.0.1:1", "bnm_portal_url": "http://127.0.0.1:1",
            "http_timeout_seconds": TIMEOUT, "http_attempts": self.chance.choice([1, 2]),
        }  # fmt: skip

        def clock(settings):
            return self.clock.now + self.clock.error

        def send(adapter, request, **options):
            return self.sources.send(adapter, request, **options)

        def nothing(*arguments, **options):
            return {}

        def sleep(seconds):
            self.clock.now += timedelta(seconds=seconds)

        with ExitStack() as stack:
            for patch in (
                mock.patch.dict(
                    os.environ, {f"MYOR_{name.upper()}": str(value) for name, value in settings.items()}
                ),
                mock.patch.object(Settings, "clock", clock),
                mock.patch.object(HTTPAdapter, "send", send),
                # Nothing is sent, and reading the environment for each request took a tenth of the time.
                mock.patch.multiple(
                    "requests.sessions",
                    get_environ_proxies=nothing,
                    resolve_proxies=nothing,
                    get_netrc_auth=nothing,
                ),
                mock.patch("tenacity.nap.time", SimpleNamespace(sleep=sleep)),
                mock.patch("myor.alerts.sending.log"),
            ):
                stack.enter_context(patch)
            if not self.has_files:
                stack.enter_context(mock.patch("myor.cli.session.export", return_value=[]))
            self.product = stack.enter_context(closing(Product()))
            self.observers = [each(self) for each in OBSERVERS if self.seed % 5 == 0]
            yield

    def _define(self, lookbacks):
        first = self.world.first
        rules = f"feed.first_date = {first}\nmethodologies.bnm.base_date = {first}\n"
        (self.home / "definitions.toml").write_text(
            "".join(f"[{name}]\n{rules}methodologies.bpam.lookbacks = {lookbacks}\n" for name in NAMES)
        )

    def account(self, error):
        told = [
            f"{when:%a %Y-%m-%d %H:%M}  {line}"
            for when, line in sorted(self.story, key=lambda each: each[0])
            if when <= self.clock.now
        ]
        again = f"Play it again with `python -m tests.simulation {self.seed}`."
        return "\n".join([f"Seed {self.seed}: {error or repr(error)}", again, *told[-_STORY_LINES:]]).replace(
            str(self.home), "HOME"
        )

    def run(self):
        stage_an_incident(self)
        self._plan()
        while self.agenda:
            when, _, work, arguments = heapq.heappop(self.agenda)
            self.clock.now = max(self.clock.now, when)
            work(*arguments)
        self._recover()
        for each in self.observers:
            each.at_end()

    def at(self, when, work, *arguments):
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
                order = Order(f'myor calendar close {day} --reason "gazetted" --yes')
                self.at(at(day, 0) + 60 * MINUTE * chance.choice([-6, 11, 18]), self.command, NAMES[0], order)
            if world.surprises.get(day) and chance.random() < 0.5:
                self.at(at(world.calendar.add(day, -4), 18), self._set, "lookbacks", [2])
            if chance.random() < 0.06:
                setting = chance.choice(list(_SETTINGS))
                self.at(
                    at(day, chance.choice([8, 17])), self._set, setting, chance.choice(_SETTINGS[setting])
                )
            for name in NAMES if day > down_until else ():
                if chance.random() < 0.04:
                    self.at(at(day, chance.choice([2, 9, 17, 20])), self.attempt, name)
                if chance.random() < 0.02:
                    hours = chance.choice(
                        [48, 24, 7, 1, -3, -26] if self.sources.tells_the_time else [48, 24, 1]
                    )
                    self.at(at(day, chance.choice([9, 13, 17])), self.attempt_on_a_wrong_clock, name, hours)
                if chance.random() < 0.03:
                    self.at(at(day, chance.choice([11, 13, 17])), self._act_unasked, name)
                if (name, day) in world.late_revisions:
                    self.at(at(day, 17, 5), *chance.choice(self._ways_to_reopen(name)))
                    self.at(at(day, 17, 10), self.attempt, name)
                if day.weekday() < 5:
                    self.at(at(day, HOURS[name]), self._keep_looking, name)
                    for hour in (14, 16):
                        self.at(
                            at(day, hour, chance.choice([0, 0, 14]) if hour == 16 else 0), self._check, name
                        )

    def _ways_to_reopen(self, name):
        slow_clock = [(self.attempt_on_a_wrong_clock, name, -3)] * self.sources.tells_the_time
        return [(self._set, "final_time", time(18)), (self._set, "final_time", time(16, 15)), *slow_clock]

    def _set(self, setting, value):
        self.story.append((self.clock.now, f"The setting {setting} becomes {value}"))
        self.tally["settings changed"] += 1
        if setting == "lookbacks":
            self._define(value)
            self.promises.definitions_changed = True
        else:
            os.environ[f"MYOR_{setting.upper()}"] = str(value)
        if setting == "final_time":
            self.promises.final_time = value
        if setting == "max_move_bp":
            self.promises.bound = Decimal(value) / 100
        self.product.restart()

    def attempt_on_a_wrong_clock(self, name, hours):
        if self.days[name]:
            self.story.append((self.clock.now, f"Our clock is ahead by {hours} hours, for one attempt"))
            self.tally["clock jumped"] += 1
            self.clock.error = timedelta(hours=hours)
            self.attempt(name)
            self.clock.error = timedelta()

    def _keep_looking(self, name):
        """Looks again while today is missing, held or carried, though less often than the real schedule."""
        stop, now = self.attempt(name), self.clock.now
        todays = [each for each in self.days[name].values() if each.published_on == now.date()]
        is_settled = not stop and all(each.origin != "carried_forward" for each in todays)
        due = at(now.date(), HOURS[name], 10)
        later = due if now < due else now + MINUTE * self.chance.choice([20, 90, 240, 240])
        if not is_settled and later.time() < self.promises.final_time and later.date() == now.date():
            self.at(later, self._keep_looking, name)

    def _check(self, name):
        """Most checks on a quiet day are left out, since they would only repeat the morning's attempt."""
        morning = at(self.clock.now.date(), HOURS[name])
        was_revised = any(
            morning < each.when <= self.clock.now
            for postings in self.world.postings[name].values()
            for each in postings
        )
        if self.chance.random() < (1 if was_revised else 0.02 if self.sources.are_sound(name) else 0.2):
            self.attempt(name, checking=True)

    def attempt(self, name, checking=False, *, calm=False):
        dies = not calm and self.chance.random() < 0.04
        is_held = any(each[0] == name for each in self.promises.held)
        if not calm and self.chance.random() < (0.3 if is_held else 0.02):
            kind = self.chance.choice(["missing a day", "missing a day", "trailing", "wrong row"])
            latest = self.world.calendar.add(self.clock.now.date(), -1)
            fault = self.sources.briefly(
                self.chance.choice(SOURCES), name, kind, latest, self.chance.randrange(3)
            )
            self.story.append((fault.start, str(fault)))
            self.tally["one stale or wrong page"] += 1
        for each in itertools.product(
            *({each.kind for each in self.sources.active(source, name)} or {"sound"} for source in SOURCES)
        ):
            self.tally[" / ".join(each)] += 1
        with self._step(name, None) as step:
            try:
                with self.product.killed_at(self.chance.randrange(16)) if dies else nullcontext():
                    step.stop = (stop := self.product.attempt(name, checking)) and str(stop)
            except Killed:
                step.stop, step.killed = "killed", True
                self.tally["process killed"] += 1
                self.product.restart()
        self.tally["attempts"] += 1
        messages = [step.stop, *(each.message for each in step.alerts if each.name == name)]
        is_troubled = step.stop or step.alerts or name in self.warned or not self.sources.are_sound(name)
        if (
            not step.killed
            and not step.clock_error
            and step.replies
            and self.chance.random() < (0.5 if is_troubled else 0.05)
        ):
            warnings = self.product.warnings(name)
            self.warned = self.warned | {name} if warnings else self.warned - {name}
            self.promises.warnings_are_true(step, warnings)
            messages += warnings[:2]
        for message in messages if not calm and not step.clock_error else ():
            if message and message not in self.answered and self.chance.random() < 0.3:
                self.answered.add(message)
                self._read(name, message)
        return step.stop

    def _read(self, name, message):
        """The operator decides now and acts later, whether or not the cause still stands by then."""
        later = self.clock.now + MINUTE * self.chance.choice([1, 1, 20, 120, 300, 1440, 1470])
        if order := response(message, name, self.world, self.clock.now, self.days[name]):
            self.at(later, self.follow, name, order)
        if "carried forward" in message and self.chance.random() < 0.5:
            self.at(later + DAY, self._act_unasked, name)

    def follow(self, name, order):
        """A refusal that names another command is followed too, half of the time."""
        tried = []
        while order and (refusal := self.command(name, order)) and (tried or self.chance.random() < 0.5):
            tried.append(order.line)
            order = way_out(refusal, order)
            require(not order or order.line not in tried, 7, f"this refusal leads in a circle: {refusal}")

    def _act_unasked(self, name):
        if self.days[name] and (
            order := own_idea(name, self.world, self.clock.now, self.days[name], self.home)
        ):
            self.command(name, order)

    def command(self, name, order):
        with self._step(name, order) as step:
            step.output, step.stop = self.product.run(order.line)
        self.tally[f"operator: {order.verb}{' refused' * bool(step.stop)}"] += 1
        if order.rate and not step.stop:
            self.promises.overruling_is_listed(step, self.product.warnings(name))
        if order.verb in ("calendar", "gazette") and step.after != step.before:
            self._price_loans(self.chance.choice(NAMES))
        return step.stop

    def _price_loans(self, name):
        """Those that end on the last days published, or on days ahead that the lookback reaches."""
        if len(days := list(self.days[name])) > 7:
            start, last = days[6] + self.chance.randrange(2) * DAY, self.days[name][days[-1]].published_on
            loans = [
                (start, end, lookback, shift)
                for lookback, shift in [(0, False), (2, False), (5, False), (5, True)]
                for end in {
                    self.promises.calendar.add(last, ahead) for ahead in (-1, 0, lookback - 3, lookback)
                }
                if end > start + 6 * DAY
            ]
            in_sql, by_command = self.product.prices(name, sorted(loans), self.home) if loans else ((), ())
            self.tally["loans priced"] += len(loans)
            for loan, ours, theirs in zip(sorted(loans), in_sql, by_command, strict=True):
                require(ours == theirs, 8, f"for {name} {loan} SQL gives {ours}, and the command {theirs}")

    @contextmanager
    def _step(self, name, order):
        self.sources.replies = []
        step = Step(name, order, self.clock.now, self.sources.replies, self.days, self.clock.error)
        yield step
        (change, event), self.last_entries = self.last_entries, self.product.last_entries()
        if self.last_entries[0] != change:
            self.days = {each: self.product.days(each) for each in NAMES}
        if self.last_entries[1] != event:
            step.alerts = self.product.alerts_after(event)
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
            *(f"alert {each.kind}" for each in step.alerts),
            *filter(None, [step.stop]),
        ]
        self.story.append(
            (
                step.started,
                f"{step.command or f'Attempt at {name}'}: {'; '.join(outcome)[:400] or 'nothing new'}",
            )
        )
        self.promises.check(step)
        for each in self.observers:
            each.after_step(step)

    def _recover(self):
        """Both sources tell the truth, though one may still be slow."""
        world, self.clock.now = self.world, at(self.world.calm, 13)
        self.story.append((self.clock.now, "The faults have stopped"))
        self._set("max_move_bp", 100)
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
        name = self.chance.choice(NAMES)
        self._price_loans(name)
        self._close_an_open_day(name)
        for is_off, each in itertools.product((False, True), NAMES):
            if min(self.days[each]) == world.first:
                self._reconcile(each, is_off)
        if min(self.days[name]) == world.first:
            self._reconcile_without_figures(name)
        for command in ("myor export", "myor verify") if self.has_files else ():
            output, failed = self.product.run(command)
            require(not failed, 2, f"`{command}` says: {output} {failed}")

    def _reconcile(self, name, is_off):
        """The error leads away from our index. Accepted differences may cancel, and leave just that much."""
        self.sources.index_error = Decimal(0)
        theirs = Decimal([*self.sources.index(name).values()][-1])
        is_below = theirs < round(max(self.days[name].values()).index / 100, 10)
        self.sources.index_error = error = Decimal("-1E-10" if is_below else "1E-10") * is_off
        output, failed = self.product.run(f"myor reconcile --benchmark {name} --from {self.world.last}")
        require(bool(failed) == is_off, 6, f"with BNM's index off by {error}, reconciliation says: {output}")

    def _close_an_open_day(self, name):
        """An old alert about a late rate says to close the day if it is a holiday. It was not."""
        output, _ = self.product.run(f"myor calendar close {self.world.calm} --dry-run")
        require("Warning" in output, 7, f"closing a day on which BNM published gives no warning: {output}")

    def _reconcile_without_figures(self, name):
        """A mismatch stands. Then only the portal has BNM's index, and it is slow or away."""
        kind = self.chance.choice(["slow", "down", "empty"])
        self.sources.api_fields = 3
        self.sources.briefly("bnm_portal", name, kind, self.world.calm, 0)
        output, failed = self.product.run(f"myor reconcile --benchmark {name}")
        require(failed, 5, f"with a portal that is {kind}, reconciliation passes: {output}")
        require(
            kind != "slow" or "figures match" in output,
            5,
            f"reconciliation did not wait for the portal: {failed}",
        )
        require(self.product.warnings(name), 5, f"a portal that is {kind} has erased a mismatch")

    def _get_today_out(self, name):
        world, stop, conflicts = self.world, self.attempt(name, calm=True), 0
        if stop and "a higher MYOR_MAX_MOVE_BP" in stop:
            self._set("max_move_bp", 150)
            stop = self.attempt(name, calm=True)
        # Each large move that is really there needs an operator's word of its own. All else takes one action.
        while stop:
            conflicts += "has stopped" in stop
            require(
                ("has stopped" in stop and conflicts == 1) or "bp from" in stop,
                4,
                f"one action did not get {name} out: {stop}",
            )
            order = response(stop, name, world, self.clock.now, self.days[name], careful=True)
            require(
                order and not self.command(name, order),
                4,
                f"what this message says did not work: {stop}",
            )
            if self.days[name] and max(self.days[name].values()).published_on == world.calm:
                break
            stop = self.attempt(name, calm=True)
            require(stop, 4, f"`{order.line}` left {name} for another attempt to publish")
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
            and (theirs := self.world.rate(name, day, now)) != ours.rate
            and (theirs or ours.origin in SOURCES)
            and (name, day, ours.rate, theirs) not in self.promises.accepted
        }
        for day, theirs in differing.items():
            text = f"{theirs}% for {name} of {day}" if theirs else f"withdrawn its rate for {name} of {day}"
            alerts = [each.message for each in self.promises.alerts if each.kind == "late_discrepancy"]
            for messages, what in ((warnings, "listed"), (alerts, "alerted")):
                require(
                    any(text in each for each in messages),
                    4,
                    f"{name} of {day} differs from BNM's {theirs}, and is not {what}",
                )
        # An operator's rate may be one that BNM gave and withdrew.
        others = [each for each in warnings if "withdrawn" not in each or day_in(each) in differing]
        require(len(others) == len(differing), 5, f"a warning has outlived its cause: {warnings}")
        for _ in range(3):  # a restatement moves any carried rate after it, which may then differ
            for message in self.product.warnings(name)[::-1]:
                self.command(name, response(message, name, self.world, now, self.days[name], careful=True))
        require(
            not self.product.warnings(name),
            6,
            f"these stand after they were settled: {self.product.warnings(name)}",
        )
