"""The promises of the rules of evidence, checked after each step against what the sources really said."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from myor import KUALA_LUMPUR
from tests.simulation.sources import SOURCES, Heard
from tests.simulation.world import HOURS, MINUTE, NAMES, at

SOURCE_OF = {"API": "bnm_api", "portal": "bnm_portal"}


class Broken(AssertionError):
    pass


def require(condition, promise, complaint):
    if not condition:
        raise Broken(f"Promise {promise}: {complaint}")


@dataclass
class Step:
    """An attempt at `name`, or an operator's `command`. `stop` is its error, and `before` and `after` the days."""

    name: str
    command: str | None
    started: datetime
    ended: datetime
    replies: list
    stop: str | None
    killed: bool
    before: dict
    after: dict


def is_final(day, moment):
    return moment >= at(day.published_on, 16, 15)


def previous(days, day):
    return days.get(max((each for each in days if each < day), default=None))


def is_plausible(days, day, rate):
    return previous(days, day) is None or abs(rate - previous(days, day).rate) <= 1


class Promises:
    """Remembers only what the product is sure to have been told, so that a complaint is never unfair."""

    def __init__(self, world, sources):
        self.world, self.sources = world, sources
        self.calendar, self.declared = KUALA_LUMPUR, set()
        self.words, self.ever_said = defaultdict(dict), defaultdict(set)
        self.held, self.chosen, self.accepted = set(), set(), set()
        self.versions = defaultdict(list)
        self.rates_on_closed_days = {}

    def check(self, step):
        moved = self._follow_the_operator(step) if step.command else set()
        for name in NAMES:
            heard = Heard(step.replies, name)
            self._final_days_stay(step, name, moved)
            for day, new in step.after[name].items():
                old = step.before[name].get(day)
                if old is None or old[:3] != new[:3]:
                    self._had_enough_evidence(step, name, day, heard, moved)
                    self.versions[name, day].append(new.rate)
            if step.after[name] and not step.before[name]:
                self._history_is_whole(step, name, heard)
            self._remember(step, name, heard)
        if not step.command and not step.killed:
            self._conflicts_stop_both(step)
            self._stop_is_justified(step)
            self._only_a_cross_check_is_cut_short(step)

    def _follow_the_operator(self, step):
        words = step.command.split()
        days = [date.fromisoformat(each) for each in re.findall(r"\d{4}-\d\d-\d\d", step.command)]
        if step.stop:
            return set()
        if words[1] == "accept":
            self.accepted.add(
                (
                    step.name,
                    days[0],
                    step.after[step.name][days[0]].rate,
                    self.world.rate(step.name, days[0], step.started),
                )
            )
        if words[1] in ("restate", "republish"):
            self.chosen.add((step.name, days[0] if days else max(step.after[step.name])))
        if words[1] != "calendar":
            return set()
        truth = self.world.calendar
        moved = {day for day in days if self.calendar.is_business_day(day) != truth.is_business_day(day)}
        self.calendar = self.calendar.declare({day: truth.why_closed(day) for day in days})
        self.declared.update(days)
        for name in NAMES:
            for day, new in step.after[name].items():
                require(
                    self.calendar.add(day, 1) == new.published_on and self.calendar.is_business_day(day),
                    3,
                    f"{name} of {day} stands on the old calendar",
                )
                old = step.before[name].get(day)
                survives = (
                    old and old.origin == new.origin == "manual" and old.published_on != new.published_on
                )
                require(
                    not survives,
                    3,
                    f"the operator's stand-in for {name} of {day} outlived its publication day",
                )
        return moved

    def _final_days_stay(self, step, name, moved):
        restated = step.command and "restate" in step.command and name == step.name
        for day, old in step.before[name].items():
            may_change = (restated and str(day) >= re.search(r"date (\S+)", step.command)[1]) or any(
                each <= old.published_on for each in moved
            )
            new = step.after[name].get(day)
            is_siding = step.command and "calendar" in step.command and not moved
            if not may_change and (is_final(old, step.started) or is_siding):
                require(
                    new and new[:4] == old[:4],
                    2,
                    f"the final {name} of {day} went from {old[:4]} to {new and new[:4]}",
                )
                require(
                    moved or new.version == old.version,
                    2,
                    f"the final {name} of {day} got a new version for nothing",
                )

    def _had_enough_evidence(self, step, name, day, heard, moved):
        old, new, what = step.before[name].get(day), step.after[name][day], f"{name} of {day}"
        named = re.search(r"date (\S+)", step.command or "")
        by_hand = (
            step.command
            and name == step.name
            and ("republish" in step.command or (named and named[1] == str(day)))
        )
        if by_hand and "--rate" in step.command:
            return require(
                f"--rate {new.rate}" in step.command, 1, f"{what} is {new.rate}, not the operator's rate"
            )
        if new.origin == "carried_forward":
            require(new.rate == previous(step.after[name], day).rate, 1, f"{what} is not the rate before it")
            was_carried = old and (old.origin, old.published_on) == (new.origin, new.published_on)
            return None if was_carried else self._may_carry(step, name, day, heard)
        if old and old[1:3] == new[1:3]:
            return None  # a calendar change moved it to another publication day
        require(
            (new.origin, new.rate) in heard.all_rates(day),
            1,
            f"{what} is {new.rate} from {new.origin}, which did not give that now",
        )
        if by_hand or (name, day) in self.chosen:
            return None
        others = {
            **heard.rates(day),
            **{
                each: rate
                for each in SOURCES
                if (rate := self.sources.surely_gives(each, name, day))
                and not self.sources.seconds(each, name)
                and step.started == step.ended
            },
        }
        require(
            set(others.values()) == {new.rate} or step.command,
            1,
            f"{what} is {new.rate} although the sources give {others}",
        )
        require(
            moved or is_plausible(step.after[name], day, new.rate),
            1,
            f"{what} is {new.rate}, an implausible move",
        )
        if (name, day) in self.held:
            quiet = {
                source: rate
                for source, rate in self.words[name, day].items()
                if source not in heard.in_full(day)
            }
            require(
                set(quiet.values()) <= {new.rate},
                1,
                f"the hold on {what} ended at {new.rate}, though the last word was {quiet}",
            )
        if old and old.origin in SOURCES and new.rate in self.versions[name, day]:
            had_word = new.rate in (
                heard.rates(day).get(old.origin),
                *(r for s, r in self.ever_said[name, day] if s == old.origin and (name, day) in self.held),
            )
            require(
                had_word,
                1,
                f"{what} went back to {new.rate} without the word of {old.origin}, which revised it",
            )
        return None

    def _may_carry(self, step, name, day, heard):
        new, what = step.after[name][day], f"{name} of {day} is carried forward"
        known = [each for each in heard.days() if each < day] + [
            each for each, found in step.before[name].items() if each < day and found.origin in SOURCES
        ]
        nones = heard.nones(day, max(known, default=None))
        require(step.ended >= at(new.published_on, HOURS[name], 10), 1, f"{what} before its due time")
        require(
            not heard.rates(day) or step.command, 1, f"{what} although the sources give {heard.rates(day)}"
        )
        require(nones, 1, f"{what} although no live source said none")
        require(
            len(nones) == 2 or not is_final(new, step.started),
            1,
            f"{what} and final at once, on the word of only {nones}",
        )
        quiet = {source for source in self.words[name, day] if source not in heard.in_full(day)}
        require(not quiet, 1, f"{what} although {quiet} last gave a rate")
        for word, source in SOURCE_OF.items():
            says_so = f"{word} did not answer" in new.reason
            require(
                says_so or source in nones or step.command,
                5,
                f"{what}, and its reason omits that the {word} did not answer",
            )
            require(
                not says_so or source not in heard.rates(day), 5, f"{what}, and its reason blames the {word}"
            )

    def _history_is_whole(self, step, name, heard):
        days = step.after[name]
        for day in self.calendar.business_days(self.world.first, min(days))[:-1]:
            require(
                heard.in_full(day) == set(SOURCES) and not heard.rates(day),
                1,
                f"the history of {name} starts on {min(days)} with {day} in doubt",
            )
        following = self.calendar.add(days[max(days)].published_on, 1)
        require(
            step.started < at(following, 16, 15),
            1,
            f"the first history of {name} ends on {max(days)}, with later days in doubt",
        )

    def _conflicts_stop_both(self, step):
        standing = {key: day for key, day in self.rates_on_closed_days.items() if day not in self.declared}
        if standing and step.after[step.name] != step.before[step.name]:
            require(
                False, 1, f"{step.name} was published although these gave a rate on a closed day: {standing}"
            )

    def _only_a_cross_check_is_cut_short(self, step):
        days, heard = step.before[step.name], Heard(step.replies, step.name)
        first = self.calendar.add(max(days), 1) if days else self.world.first
        latest = self.calendar.add(self.calendar.preceding(step.started.date()), -1)
        for reply in (each for each in step.replies if each.cut_short):
            for day in self.calendar.business_days(first, latest):
                require(
                    set(heard.rates(day)) - {reply.source},
                    1,
                    f"{reply.source} was cut short with no other rate for {day}",
                )

    def _stop_is_justified(self, step):
        name, stop, days = step.name, step.stop or "", step.after[step.name]
        found = re.search(r"for (\S+) is (held|unknown|in doubt)", stop)
        if step.started != step.ended and any(
            step.started < moment <= step.ended for moment in self._changes()
        ):
            return
        if "cannot be loaded" in stop:
            for source in SOURCES:
                shown, wanted = self.sources.shown(source, name) or {}, self.world.rates(name, step.started)
                is_whole = (
                    shown == wanted
                    and source == "bnm_portal"
                    and self.sources.seconds(source, name)
                    <= (180 if (step.started.date() - self.world.first).days > 99 else 10)
                )
                is_complete = list(wanted) == self.calendar.business_days(
                    self.world.first, self.calendar.add(step.started.date(), -1)
                )
                require(
                    not (is_whole and is_complete),
                    4,
                    f"the history of {name} was not loaded although the portal has all of it",
                )
        if not found or found[2] == "in doubt":
            return
        day = date.fromisoformat(found[1])
        given = [self.sources.surely_gives(source, name, day) for source in SOURCES]
        if found[2] == "unknown":
            require(
                not any(given) or (name, day) in self.chosen,
                4,
                f"{name} of {day} is called unknown although the sources give {given}",
            )
        elif given[0] and given[0] == given[1] and days and is_plausible(days, day, given[0]):
            require(
                (name, day) in self.chosen,
                4,
                f"{name} of {day} is still held although both sources give {given[0]}",
            )

    def _changes(self):
        yield from (moment for each in self.sources.faults for moment in (each.start, each.end))
        lags = (0, 25, 300, 1500)
        for series in self.world.postings.values():
            yield from (
                each.when + MINUTE * lag for postings in series.values() for each in postings for lag in lags
            )

    def _remember(self, step, name, heard):
        is_sure = not step.command and not step.killed and name == step.name
        last = max(step.before[name], default=date.min)
        for day in heard.days():
            self.ever_said[name, day] |= heard.all_rates(day)
        for (of, day), words in self.words.items():
            for source in heard.in_full(day) & words.keys() if of == name else ():
                if heard.rates(day).get(source) != words[source]:
                    del words[source]
        for key, day in list(self.rates_on_closed_days.items()):
            if key[0] == name and key[1] in heard.in_full(day) and key[1] not in heard.rates(day):
                del self.rates_on_closed_days[key]
        if not is_sure:
            return
        for day in (each for each in heard.days() if each >= last):
            self.words[name, day] |= heard.rates(day)
            if not self.calendar.is_business_day(day):
                self.rates_on_closed_days |= {(name, source, day): day for source in heard.rates(day)}
        self.held = {each for each in self.held if each[0] != name or "has stopped" in (step.stop or "")}
        if found := re.search(r"for (\S+) is held", step.stop or ""):
            self.held.add((name, date.fromisoformat(found[1])))

    def warnings_are_true(self, step, warnings):
        """After an attempt, each rate that a warning or an error puts in a source's mouth is its latest word."""
        name, heard = step.name, Heard(step.replies, step.name)
        for text in [*warnings, step.stop or ""]:
            about = re.search(r"for (\S+) is held|% for \S+ of (\S+),", text)
            day = about and date.fromisoformat(about[1] or about[2])
            for word, verb, rate in (
                re.findall(r"BNM's (API|portal) (?:now |last )?(gives|gave) (?:the earlier )?([\d.]+)%", text)
                if day
                else ()
            ):
                source, rate = SOURCE_OF[word], Decimal(rate)
                require((source, rate) in self.ever_said[name, day], 5, f"the {word} never said this: {text}")
                latest = heard.rates(day).get(source)
                require(
                    latest == rate
                    or (latest is None and verb == "gave")
                    or (source, rate) in heard.all_rates(day),
                    5,
                    f"the {word} has since said {latest}: {text}",
                )
                if "final at" in text:
                    require(
                        (name, day, step.after[name][day].rate, rate) not in self.accepted,
                        6,
                        f"this was accepted: {text}",
                    )
            for day in re.findall(r"calendar has (\S+) as a business day", text):
                shown = [
                    each
                    for each in NAMES
                    if (found := step.after[each].get(date.fromisoformat(day))) and found.origin in SOURCES
                ]
                require(not shown, 5, f"BNM's {shown} rate shows that {day} was open: {text}")
