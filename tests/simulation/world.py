"""The truth: which days are open, and what BNM publishes when. One seed makes all of it."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from myor import KUALA_LUMPUR
from myor.rates.kuala_lumpur import ZONE

HOURS = {"MYOR": 10, "MYOR-i": 12}
NAMES = tuple(HOURS)
DAY, MINUTE = timedelta(days=1), timedelta(minutes=1)


def at(day, hour, minute=0):
    return datetime.combine(day, time(hour, minute), ZONE)


@dataclass(frozen=True)
class Posting:
    """A `rate` of None withdraws the one before."""

    when: datetime
    rate: Decimal | None


class World:
    """The pipeline starts on `start`. `last` is the last day with mishaps, and `calm` a business day after them."""

    def __init__(self, chance, days):
        self.chance, self.tally, self.story = chance, Counter(), []
        self.start = KUALA_LUMPUR.following(date(2023, 1, 1) + DAY * chance.randrange(1200))
        self.first = KUALA_LUMPUR.add(self.start, -chance.choice([6, 15, 30, 30, 70]))
        self.last = KUALA_LUMPUR.add(self.start, days - 1)
        self.surprises = self._surprises()
        self.calendar = KUALA_LUMPUR.declare(self.surprises)
        self.calm = self.calendar.add(self.last, 4)
        self.late_revisions = []
        self.postings = {name: self._series(name) for name in NAMES}
        # As with the real MYOR-i, whose first rates are only in the API.
        self.portal_first = {
            "MYOR": self.first,
            "MYOR-i": self.calendar.add(self.first, chance.choice([0, 0, 3])),
        }

    def rate(self, name, day, moment):
        posted = [each.rate for each in self.postings[name].get(day, ()) if each.when <= moment]
        return posted[-1] if posted else None

    def rates(self, name, moment):
        return {
            day: rate for day in self.postings[name] if (rate := self.rate(name, day, moment)) is not None
        }

    def published_on(self, name, day):
        return self.postings[name][day][0].when.date()

    def _note(self, when, kind, words):
        self.tally[kind] += 1
        self.story.append((when, f"BNM: {words}"))

    def _surprises(self):
        surprises, day = {}, self.start + 2 * DAY
        while day < self.last - 2 * DAY:
            is_open, next_day = KUALA_LUMPUR.is_business_day(day), day + DAY
            if day.weekday() < 5 and self.chance.random() < (0.02 if is_open else 0.25):
                surprises[day] = "Sudden holiday" if is_open else None
                # A holiday that hangs on the moon moves by a day, and a festival may take two.
                if (
                    next_day.weekday() < 5
                    and KUALA_LUMPUR.is_business_day(next_day)
                    and self.chance.random() < 0.3
                ):
                    surprises[next_day] = "Sudden holiday"
                day += 7 * DAY
            day += DAY
        for day, holiday in surprises.items():
            kind = "sudden holiday" if holiday else "sudden working day"
            self._note(at(day, 0), kind, f"{day} is a {kind}")
        return surprises

    def _series(self, name):
        chance, rate, series, skipped = self.chance, Decimal("3.00"), {}, date.min
        rates = []
        for day in self.calendar.business_days(self.first, self.calm - DAY):
            due = at(self.calendar.add(day, 1), HOURS[name])
            is_troubled = self.start < due.date() <= self.last
            step = chance.choice([-2, -1, 1, 2, 3, -3, 22, -22])
            # A rate often returns to that of two days before, which a day carried twice then has by chance.
            if len(series) > 1 and chance.random() < 0.3:
                step = (rates[-2] - rate) * 100 if abs(rates[-2] - rate) < 1 else step
            if is_troubled and chance.random() < 0.01:
                step = 125
                self._note(due, "large true move", f"{name} of {day} really moves by 125 bp")
            rate += Decimal(int(-abs(step) if rate > 4 else abs(step) if rate < 2 else step)) / 100
            rates.append(rate)
            follows_a_gap = self.calendar.add(day, -1) == skipped
            series[day] = (
                self._mishaps(name, day, due, rate, follows_a_gap) if is_troubled else [Posting(due, rate)]
            )
            near_a_surprise = any(abs(each - day) < 6 * DAY for each in self.surprises)
            if is_troubled and not near_a_surprise and day - skipped > 7 * DAY and chance.random() < 0.07:
                skipped, when = day, due + MINUTE * chance.choice([30, 200, 420, 1300])
                series[day] = [Posting(due, rate), Posting(when, None)]
                if chance.random() < 0.3:
                    del series[day]
                kind = "withdrawn" if day in series else "never published"
                self._note(when if day in series else due, kind, f"{name} of {day} is {kind}")
        for day, holiday in self.surprises.items():
            if holiday and day.day % 3 == 0 and name == NAMES[0] and day + DAY not in self.surprises:
                due = at(self.calendar.add(day, 1), HOURS[name])
                series[day] = [
                    Posting(due, series[self.calendar.add(day, -1)][-1].rate),
                    Posting(due + 60 * MINUTE, None),
                ]
                self._note(due, "published for a holiday", f"{name} has a rate for {day}, for one hour")
        return dict(sorted(series.items()))

    def _mishaps(self, name, day, due, rate, follows_a_gap):
        chance, other = self.chance, rate + Decimal(self.chance.choice([-9, 4, 9])) / 100
        later, much_later = sorted(due + MINUTE * chance.randrange(5, 235) for _ in range(2))
        next_day = at(self.calendar.add(due.date(), 1), chance.choice([8, 9, 11]))
        mishaps = {
            "late by minutes": [(due + MINUTE * chance.randrange(3, 35), rate)],
            "late by hours": [(due + MINUTE * chance.randrange(60, 480), rate)],
            "late by a day": [(next_day, rate)],
            "revised": [(due, other), (later, rate)],
            "revised and reverted": [(due, rate), (later, other), (much_later + MINUTE, rate)],
            "revised too late": [(due, other), (chance.choice([at(due.date(), 17), next_day]), rate)],
            "misprinted": [(due, rate + 2), (later, rate)],
            "revised twice, too late": [
                (due, other),
                (at(due.date(), 17), other + 1 / Decimal(50)),
                (next_day, rate),
            ],
            "withdrawn and put back": [
                (due, other),
                (later, None),
                (chance.choice([much_later + MINUTE, next_day]), rate),
            ],
        }
        # What makes BNM late or withdraw a rate often lasts into the next morning.
        was_late = self.story and self.story[-1][0] > due - 3 * DAY and "is late" in self.story[-1][1]
        if chance.random() > (0.4 if was_late or follows_a_gap else 0.25):
            return [Posting(due, rate)]
        kind = chance.choice(list(mishaps)[: 3 if was_late or follows_a_gap else None])
        if "too late" in kind:
            self.late_revisions.append((name, due.date()))
        told = ", then ".join(f"{each} at {when:%a %H:%M}" for when, each in mishaps[kind])
        self._note(due, kind, f"{name} of {day} is {kind}: {told}")
        return [Posting(*each) for each in mishaps[kind]]
