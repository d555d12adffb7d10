"""The promises of the rules of evidence, checked after each step against what the sources really said."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from myor import KUALA_LUMPUR
from tests.simulation.operator import Order, day_in
from tests.simulation.sources import SOURCES, Said
from tests.simulation.world import HOURS, MINUTE, NAMES, at

SOURCE_OF = {"API": "bnm_api", "portal": "bnm_portal"}


class Broken(AssertionError):
    pass


def require(condition, promise, complaint):
    if not condition:
        raise Broken(f"Promise {promise}: {complaint}")


@dataclass
class Step:
    """An attempt at `name`, or an operator's `order`. `stop` is its error, and `before` and `after` the days.

    Its times are true ones. The product's clock was ahead of them by `clock_error`.
    """

    name: str
    order: Order | None
    started: datetime
    replies: list
    before: dict
    clock_error: timedelta
    ended: datetime | None = None
    after: dict | None = None
    alerts: list = field(default_factory=list)
    output: str = ""
    stop: str | None = None
    killed: bool = False

    @property
    def command(self):
        return self.order and self.order.line


def is_final(day, moment):
    return moment >= day.final_at


def previous(days, day):
    return days.get(max((each for each in days if each < day), default=None))


class Promises:
    """Remembers only what the product is sure to have been told, so that a complaint is never unfair."""

    def __init__(self, world, sources):
        self.world, self.sources = world, sources
        self.calendar, self.declared = KUALA_LUMPUR, set()
        self.last_rates, self.ever_given = defaultdict(dict), defaultdict(set)
        self.surely_given = defaultdict(set)
        self.held, self.chosen, self.accepted = set(), set(), set()
        self.versions = defaultdict(list)
        self.rates_on_closed_days = {}
        self.without_a_rate = defaultdict(set)  # the sources whose last known answer may be "no rate"
        self.alerts, self.set_aside = [], {}
        self.final_time, self.final_times, self.bound = time(16, 15), {}, Decimal(1)
        self.definitions_changed = False

    def check(self, step):
        self.alerts += step.alerts
        moved = self._follow_the_operator(step) if step.command else set()
        for name in NAMES:
            said = Said(step.replies, name)
            self._note_missing_rates(name, said)
            self._final_days_stay(step, name, moved)
            for day, new in step.after[name].items():
                old = step.before[name].get(day)
                if old is None or old[:3] != new[:3]:
                    self._had_enough_evidence(step, name, day, said, moved)
                    self.versions[name, day].append(new.rate)
                if old != new:
                    self._is_alerted_and_has_its_final_time(step, name, old, new)
            if step.after[name] and not step.before[name]:
                self._history_is_whole(step, name, said)
            self._remember(step, name, said)
        if step.command and not step.stop and not moved:
            self._does_what_the_operator_meant(step)
        if not step.command and not step.killed:
            self._conflicts_stop_both(step)
            if step.clock_error:
                self._a_wrong_clock_is_alerted(step)
            else:
                self._stop_is_justified(step)
                self._only_a_cross_check_is_cut_short(step)
                self._news_is_alerted(step)

    def _is_plausible(self, days, day, rate):
        return previous(days, day) is None or abs(rate - previous(days, day).rate) <= self.bound

    def _follow_the_operator(self, step):
        order, truth = step.order, self.world.calendar
        days = [date.fromisoformat(each) for each in re.findall(r"\d{4}-\d\d-\d\d", step.command)]
        if step.stop:
            return set()
        if order.verb == "accept":
            seen = re.search(r"([\d.]+)% for \S+ of", order.message)
            theirs = seen and Decimal(seen[1])
            accepted = re.search(r"though BNM (gives .*|has withdrawn)", step.output)
            if accepted:
                self.accepted.add((step.name, order.day, step.after[step.name][order.day].rate, theirs))
                expected = f"gives {theirs}%." if seen else "has withdrawn"
                require(
                    accepted[1] == expected, 7, f"it accepted that BNM {accepted[1]}, not that it {expected}"
                )
        if order.verb in ("restate", "republish", "import"):
            named = list(order.file) or [order.day or self.calendar.add(step.started.date(), -1)]
            named += [self.calendar.add(step.started.date(), -1)] * (order.verb == "republish" and not days)
            self.chosen.update((step.name, day) for day in named)
        if order.verb == "gazette":
            today = step.started.date()
            days = [
                day
                for day, why in self.world.surprises.items()
                if why and today < day and day.year == today.year
            ]
        elif order.verb != "calendar":
            return set()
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
                    not survives, 3, f"the operator's rate for {name} of {day} outlived its publication day"
                )
        return moved

    def _final_days_stay(self, step, name, moved):
        order = step.order
        restated = order and order.verb in ("restate", "import") and name == step.name
        for day, old in step.before[name].items():
            may_change = (restated and day >= (order.day or min(order.file))) or any(
                each <= old.published_on for each in moved
            )
            new = step.after[name].get(day)
            keeps_the_calendar = order and order.verb == "calendar" and not moved
            if not may_change and (is_final(old, step.started) or keeps_the_calendar):
                require(
                    new and new[:4] == old[:4],
                    2,
                    f"the final {name} of {day} went from {old[:4]} to {new and new[:4]}",
                )
                require(
                    moved or new.version == old.version or (restated and self.definitions_changed),
                    2,
                    f"the final {name} of {day} got a new version for nothing",
                )

    def _is_alerted_and_has_its_final_time(self, step, name, old, new):
        what, day = f"{name} published on {new.published_on}", new.published_on
        # A day that a calendar change withdrew and brought back keeps its time too.
        fixed = self.final_times.setdefault(
            (name, day), datetime.combine(day, self.final_time, step.started.tzinfo)
        )
        require(new.final_at == fixed, 2, f"{what} is final at {new.final_at}, not at {fixed}")
        kinds = {each.kind for each in step.alerts if each.name == name}
        if old and old.published_on == day and old.rate != new.rate:
            require("republished" in kinds, 5, f"{what} changed with no alert")
        if not old and not step.command and new.origin == "carried_forward":
            require(self._alerts(name, day, "carried_forward"), 5, f"{what} is carried forward with no alert")

    def _alerts(self, name, published_on, *kinds, since=0):
        return [
            each for each in self.alerts[since:] if each[:2] == (name, published_on) and each.kind in kinds
        ]

    def _both_give(self, step, day):
        """The rate that both sources gave for the day throughout the step, if they agree."""
        first, second = (self.sources.surely_gives(each, step.name, day) for each in SOURCES)
        return first if first == second and self._is_steady(step) else None

    def _is_steady(self, step):
        return step.started == step.ended or not any(
            step.started < each <= step.ended for each in self._changes()
        )

    def _does_what_the_operator_meant(self, step):
        """However late the order was given."""
        name, order = step.name, step.order
        for day, new in step.after[name].items():
            old, what = step.before[name].get(day), f"{name} of {day}"
            is_named = day == order.day or day in order.file or (order.verb == "republish" and not order.day)
            require(order.file.get(day, new.rate) == new.rate, 7, f"{what} is {new.rate}, against the file")
            if (old and old.rate == new.rate) or (not old and new.origin != "manual"):
                continue
            theirs = self._both_give(step, day)
            if not is_named and "--reference-date" not in order.line and order.verb == "republish":
                is_safe = theirs in (None, new.rate)
                require(is_safe, 7, f"an order for {order.day} changed {what} to {new.rate}")
            elif not is_named:
                follows = new.origin in SOURCES or (old and old.origin == "carried_forward")
                require(follows, 7, f"an order for {order.day} changed {what} to {new.rate}")
                require(
                    not old or theirs != old.rate, 7, f"{what} moved away from the {theirs} of both sources"
                )
            elif theirs and theirs != new.rate:
                require(
                    f"{theirs}%" in step.output and "Warning" in step.output,
                    7,
                    f"{what} is {new.rate} against both sources, with no warning",
                )
                was_replaced = any(rate == new.rate for _, rate in self.surely_given[name, day])
                require(
                    not (was_replaced and "--confirm" in order.line),
                    7,
                    f"{what} was confirmed at {new.rate}, which BNM has replaced",
                )
        if order.rate and order.day in step.after[name]:
            self.set_aside[name, order.day] = (len(self.alerts), set(self.ever_given[name, order.day]))

    def overruling_is_listed(self, step, warnings):
        for day, new in step.after[step.name].items():
            old, theirs = (
                step.before[step.name].get(day),
                new.origin == "manual" and self._both_give(step, day),
            )
            if old and old.rate == theirs != new.rate and old.origin in SOURCES:
                require(
                    any(day_in(each) == day for each in warnings)
                    or (step.name, day, new.rate, theirs) in self.accepted,
                    7,
                    f"{step.name} of {day} overrules both sources, and no warning stands",
                )

    def _a_wrong_clock_is_alerted(self, step):
        if self.sources.tells_the_time and Said(step.replies, step.name).days():
            require(
                any(each.kind == "clock_wrong" for each in self.alerts), 5, "the wrong clock raised no alert"
            )

    def _news_is_alerted(self, step):
        name, days, stop = step.name, step.after[step.name], step.stop or ""
        if found := re.search(r"for (\S+) is held", stop):
            published_on = self.calendar.add(date.fromisoformat(found[1]), 1)
            require(self._alerts(name, published_on, "held"), 5, f"no alert was raised for this: {stop}")
        if stop or not days or not step.replies:
            return
        for day in list(days)[-5:]:
            ours, theirs = days[day], self._both_give(step, day)
            since, known = self.set_aside.get((name, day), (0, None))
            if known and known == self.ever_given[name, day]:
                self.set_aside[name, day] = (len(self.alerts), known)
            is_news = (
                known
                and theirs not in (None, ours.rate)
                and sum((each, theirs) in known for each in SOURCES) == 1
            )
            if (
                is_news
                and len(Said(step.replies, name).rates(day)) == 2
                and (name, day, ours.rate, theirs) not in self.accepted
            ):
                alerts = self._alerts(
                    name, ours.published_on, "held", "late_discrepancy", "republished", since=since
                )
                require(
                    alerts,
                    5,
                    f"both sources now give the {theirs} that was set aside for {day}, with no alert",
                )
        for day in self._withdrawn_days(step):
            alerts = self._alerts(name, days[day].published_on, "rate_withdrawn", "late_discrepancy")
            require(
                any("withdrawn" in each.message for each in alerts),
                5,
                f"{name} of {day} is withdrawn, with no alert",
            )

    def _withdrawn_days(self, step):
        """Those of the last published days of which the attempt is sure to have learned it."""
        name, days = step.name, step.after[step.name]
        is_clear = self.sources.are_sound(name) and self._is_steady(step) and step.replies and not step.stop
        return [
            day
            for day in list(days)[1:][-5:]
            if is_clear
            and days[day].origin in SOURCES
            and not self.world.rate(name, day, step.started)
            and self.world.portal_first[name] < day
            and (name, day, days[day].rate, None) not in self.accepted
        ]

    def _had_enough_evidence(self, step, name, day, said, moved):
        old, new, what = step.before[name].get(day), step.after[name][day], f"{name} of {day}"
        order = step.order
        if order and name == step.name and new.origin == "file" and day in order.file:
            return None
        by_hand = order and name == step.name and (day == order.day or order.verb == "republish")
        if by_hand and order.rate and new.origin != "carried_forward":
            return require(order.rate == new.rate, 1, f"{what} is {new.rate}, not the operator's rate")
        if (
            order
            and old
            and old.origin == "carried_forward"
            and old.rate == new.rate != previous(step.after[name], day).rate
        ):
            gave = {rate for _, rate in self.ever_given[name, day] | said.all_rates(day)}
            return require(new.rate in gave, 1, f"{what} stayed at {new.rate}, which no source gave")
        if new.origin == "carried_forward":
            require(new.rate == previous(step.after[name], day).rate, 1, f"{what} is not the rate before it")
            was_carried = old and (old.origin, old.published_on) == (new.origin, new.published_on)
            return None if was_carried else self._may_carry(step, name, day, said)
        if old and old[1:3] == new[1:3]:
            return None  # a calendar change moved it to another publication day
        # A confirmation keeps the origin of the held rate, though only the other source may be answering now.
        is_confirmed = by_hand and new.rate in said.rates(day).values()
        require(
            (new.origin, new.rate)
            in said.all_rates(day) | (self.ever_given[name, day] if is_confirmed else set()),
            1,
            f"{what} is {new.rate} from {new.origin}, which did not give that now",
        )
        if by_hand or (name, day) in self.chosen:
            return None
        others = {
            **said.rates(day),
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
            moved or self._is_plausible(step.after[name], day, new.rate),
            1,
            f"{what} is {new.rate}, an implausible move",
        )
        if (name, day) in self.held:
            last = {**self.last_rates[name, day], **said.rates(day)}
            dropped = last.keys() & said.nones(day, self.calendar.add(day, -1))
            require(
                not dropped or step.command, 1, f"the hold on {what} ended, though {dropped} dropped its row"
            )
            require(
                set(last.values()) <= {new.rate} or step.command,
                1,
                f"the hold on {what} ended at {new.rate}, though the sources last gave {last}",
            )
        if old and old.origin in SOURCES and new.rate in self.versions[name, day]:
            went_back = new.rate in (
                said.rates(day).get(old.origin),
                *(r for s, r in self.ever_given[name, day] if s == old.origin and (name, day) in self.held),
            )
            require(
                went_back,
                1,
                f"{what} went back to {new.rate} without {old.origin}, which revised it",
            )
        return None

    def _may_carry(self, step, name, day, said):
        new, what = step.after[name][day], f"{name} of {day} is carried forward"
        known = [each for each in said.days() if each < day] + [
            each for each, found in step.before[name].items() if each < day and found.origin in SOURCES
        ]
        standing = [each for each in known if len(self.without_a_rate[name, each]) < 2]
        nones = said.nones(day, max(known, default=None)) | said.nones(day, max(standing, default=None))
        if step.clock_error:
            require(not self.sources.tells_the_time, 1, f"{what} on a clock that BNM contradicts")
            return
        if step.order and step.order.day == day:
            require(len(self.without_a_rate[name, day]) == 2, 1, f"{what} although BNM has not withdrawn it")
            return
        require(step.ended >= at(new.published_on, HOURS[name], 10), 1, f"{what} before its due time")
        require(not said.rates(day) or step.command, 1, f"{what} although the sources give {said.rates(day)}")
        require(nones, 1, f"{what} although no live source said none")
        require(
            len(nones) == 2 or not is_final(new, step.started),
            1,
            f"{what} and final at once, on the answer of only {nones}",
        )
        quiet = {source for source in self.last_rates[name, day] if source not in said.in_full(day)}
        require(not quiet, 1, f"{what} although {quiet} last gave a rate")
        for word, source in SOURCE_OF.items():
            says_so = f"{word} did not answer" in new.reason
            require(
                says_so or source in nones or step.command,
                5,
                f"{what}, and its reason omits that the {word} did not answer",
            )
            require(
                not says_so or source not in said.rates(day), 5, f"{what}, and its reason blames the {word}"
            )

    def _history_is_whole(self, step, name, said):
        days = step.after[name]
        for day in self.calendar.business_days(self.world.first, min(days))[:-1]:
            require(
                said.in_full(day) == set(SOURCES) and not said.rates(day),
                1,
                f"the history of {name} starts on {min(days)} with {day} in doubt",
            )
        following = self.calendar.add(days[max(days)].published_on, 1)
        require(
            step.started < at(following, self.final_time.hour, self.final_time.minute),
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
        days, said = step.before[step.name], Said(step.replies, step.name)
        first = self.calendar.add(max(days), 1) if days else self.world.first
        latest = self.calendar.add(self.calendar.preceding(step.started.date()), -1)
        for reply in (each for each in step.replies if each.cut_short):
            for day in self.calendar.business_days(first, latest):
                require(
                    set(said.rates(day)) - {reply.source},
                    1,
                    f"{reply.source} was cut short with no other rate for {day}",
                )

    def _stop_is_justified(self, step):
        name, stop, days = step.name, step.stop or "", step.after[step.name]
        found = re.search(r"for (\S+) is (held|unknown|in doubt)", stop)
        if not self._is_steady(step):
            return
        latest = self.calendar.add(step.started.date(), -1)
        if not stop and step.replies and latest in days and not is_final(days[latest], step.ended):
            theirs = self._both_give(step, latest)
            require(
                theirs in (None, days[latest].rate) or (name, latest) in self.chosen,
                4,
                f"{name} of {latest} is not final, and stays at {days[latest].rate} though both sources give {theirs}",
            )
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
            is_sound = self.sources.are_sound(name) and self.world.portal_first[name] < day
            require(
                not is_sound or (name, day) in self.chosen,
                4,
                f"{name} of {day} is called unknown although both sources are sound",
            )
            require(
                not any(given) or (name, day) in self.chosen,
                4,
                f"{name} of {day} is called unknown although the sources give {given}",
            )
        elif given[0] and given[0] == given[1] and days and self._is_plausible(days, day, given[0]):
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

    def _note_missing_rates(self, name, said):
        """Once both sources may have said "no rate", the rate may count as withdrawn."""
        for day in [day for of, day in self.ever_given if of == name] if said.replies else ():
            self.without_a_rate[name, day] |= said.in_full(day) - set(said.rates(day))
            if len(self.without_a_rate[name, day]) == 2:
                self.last_rates[name, day].clear()

    def _remember(self, step, name, said):
        is_sure = not step.command and not step.killed and name == step.name
        last = max(step.before[name], default=date.min)
        for day in said.days():
            if (name, day) not in self.ever_given:
                self.without_a_rate[name, day] = set(SOURCES)
            self.ever_given[name, day] |= said.all_rates(day)
            if is_sure and day >= last and day < step.started.date() + step.clock_error:
                self.surely_given[name, day] |= set(said.rates(day).items())
                self.without_a_rate[name, day] -= set(said.rates(day))
        for (of, day), rates in self.last_rates.items():
            for source in said.rates(day).keys() & rates.keys() if of == name else ():
                if said.rates(day)[source] != rates[source]:
                    del rates[source]
        for key, day in list(self.rates_on_closed_days.items()):
            if key[0] == name and key[1] in said.in_full(day) and key[1] not in said.rates(day):
                del self.rates_on_closed_days[key]
        if not is_sure or step.clock_error:
            return
        for day in (each for each in said.days() if each >= last):
            self.last_rates[name, day] |= said.rates(day)
            if not self.calendar.is_business_day(day):
                self.rates_on_closed_days |= {(name, source, day): day for source in said.rates(day)}
        self.held = {each for each in self.held if each[0] != name or "has stopped" in (step.stop or "")}
        if found := re.search(r"for (\S+) is held", step.stop or ""):
            self.held.add((name, date.fromisoformat(found[1])))

    def warnings_are_true(self, step, warnings):
        """After an attempt, each rate that a warning, an alert or an error says a source gives is its last answer."""
        name, said = step.name, Said(step.replies, step.name)
        for day in self._withdrawn_days(step):
            require(
                any(day_in(each) == day for each in warnings),
                5,
                f"{name} of {day} is withdrawn, with no warning",
            )
        for text in [
            *warnings,
            step.stop or "",
            *(each.message for each in step.alerts if each.name == name),
        ]:
            day = day_in(text)
            if "has withdrawn" in text:
                require(len(self.without_a_rate[name, day]) == 2, 5, f"a source still gives the rate: {text}")
            for word, verb, rate in (
                re.findall(r"BNM's (API|portal) (?:now |last )?(gives|gave) (?:the earlier )?([\d.]+)%", text)
                if day
                else ()
            ):
                source, rate = SOURCE_OF[word], Decimal(rate)
                require(
                    (source, rate) in self.ever_given[name, day], 5, f"the {word} never said this: {text}"
                )
                latest = said.rates(day).get(source)
                require(
                    latest == rate
                    or (latest is None and verb == "gave")
                    or (source, rate) in said.all_rates(day),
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
                    if (found := step.after[each].get(date.fromisoformat(day)))
                    and found.origin in SOURCES
                    and len(self.without_a_rate[each, date.fromisoformat(day)]) < 2
                ]
                require(not shown, 5, f"BNM's {shown} rate shows that {day} was open: {text}")
