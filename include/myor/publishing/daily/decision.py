"""Decides what BNM's answers mean for the store. It reads and writes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from myor.document import Document
from myor.errors import MyorError, NotPublishedYet, PublicationRefused
from myor.publishing.daily.conflicts import calendar_conflict
from myor.publishing.daily.holds import implausible_move
from myor.publishing.daily.precedents import Precedents
from myor.publishing.figures import Fixing
from myor.publishing.standing import Published
from myor.publishing.timing import due_at, final_at
from myor.settings import Settings
from myor.sources.bnm.replies import SOURCE_NAMES, Observation
from myor.sources.bnm.survey import Survey
from myor.store.events import Event

# More missing days than this at once is a fault at the source, not a run of unpublished rates.
MOST_CARRIED_AT_ONCE = 3


class Reported(PublicationRefused):
    """A refusal that has raised its own alert."""


@dataclass
class Decision:
    """`fixings` are new or revised, each with its reason. `stop` is why today is not out."""

    fixings: dict[date, tuple[Fixing, str]] = field(default_factory=dict)
    documents: list[Document] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    stop: MyorError | None = None

    def take(self, seen: Observation, reason: str) -> None:
        self.fixings[seen.reference_date] = (Fixing.observed(seen), reason)
        self.documents.append(seen.reply)

    def refuse(self, event: Event) -> None:
        self.events.append(event)
        self.stop = Reported(event.message)


@dataclass(frozen=True)
class Situation:
    """`asked_at` is before the sources were asked, which the due time needs; finality goes by `now`."""

    settings: Settings
    published: Published
    survey: Survey
    precedents: Precedents
    asked_at: datetime
    now: datetime

    def decide(self) -> Decision:
        decision = Decision()
        latest = self.published.latest_reference_date(self.asked_at)
        if conflict := calendar_conflict(self.published, self.survey, self.precedents, self.asked_at):
            decision.refuse(conflict)
            return decision
        for day in self.survey.days():
            if day in self.published.fixings:
                self._check_published(decision, self.published.fixings[day])
        self._add_missing(decision, latest)
        return decision

    def is_revisable(self, reference_date: date) -> bool:
        """Only the latest day, and only on that day before it is final."""
        day = self.published.publication_date(reference_date)
        is_latest = reference_date == max(self.published.fixings)
        return is_latest and self.now.date() == day and self.now < final_at(self.settings, day)

    def _check_published(self, decision: Decision, stored: Fixing) -> None:
        day = stored.reference_date
        seen = [each for each in self.survey.on(day) if not self.precedents.is_overruled(each)]
        different = [each for each in seen if each.rate != stored.rate]
        if not self.is_revisable(day):
            decision.events += [self._discrepancy(stored, each) for each in different[:1]]
            decision.documents += [each.reply for each in different[:1]]
            return
        is_new = different or (seen and stored.origin == "carried_forward")
        before = self.published.fixings.get(self.published.calendar.add(day, -1))
        if self._holds(decision, day, seen, self._doubt(seen, before, stored) if is_new else None):
            return
        if is_new:
            was = "carried-forward rate" if stored.origin == "carried_forward" else "rate"
            decision.take(seen[0], f"BNM gives {seen[0].rate}% in place of the {was} of {stored.rate}%")
        for each in () if is_new else seen:
            if each.source == stored.origin and each.volume not in (None, stored.volume):
                decision.take(each, f"BNM revised the volume to {each.volume}")

    def _add_missing(self, decision: Decision, latest: date) -> None:
        fixings = self.published.fixings
        previous = fixings[max(fixings)] if fixings else None
        for day in self.published.calendar.business_days(self.published.next_reference_date, latest):
            seen = self.survey.on(day)
            if not self.survey.covers(day) and not seen:
                decision.stop = self.survey.failure(self._unknown(day))
            elif self._holds(decision, day, seen, self._doubt(seen, previous) if seen else None):
                return
            elif seen:
                decision.take(seen[0], f"From {SOURCE_NAMES[seen[0].source]}")
                previous = decision.fixings[day][0]
            elif previous:
                self._carry_forward(decision, previous, day, latest)
            if decision.stop:
                return
        if previous is None:
            decision.stop = self._not_yet(latest) or PublicationRefused(
                f"BNM has no {self.published.benchmark.name} rate at all up to {latest}. "
                "Check MYOR_BNM_API_URL and MYOR_BNM_PORTAL_URL, or load the history with `myor import`."
            )

    def _carry_forward(self, decision: Decision, previous: Fixing, day: date, latest: date) -> None:
        name, published_on = self.published.benchmark.name, self.published.publication_date(day)
        ahead = [self.published.calendar.add(day, count) for count in range(MOST_CARRIED_AT_ONCE + 1)]
        decision.stop = self._not_yet(day)
        if ahead[-1] <= latest and not any(map(self.survey.on, ahead)):
            decision.stop = PublicationRefused(
                f"BNM has no {name} rate for {len(ahead)} or more business days from {day}, which is too many "
                "to carry forward. Check BNM's site, then load the rates with `myor import`."
            )
        if decision.stop:
            return
        reason = f"BNM had no rate for {day} at the due time, so {previous.rate}% is carried forward"
        decision.fixings[day] = (previous.carried_to(day), reason)
        advice = (
            f"If {published_on} is a holiday, run `myor calendar close {published_on}`. Otherwise the revision "
            "checks publish the real rate if it comes on the same day."
        )
        decision.events.append(Event(name, published_on, "carried_forward", f"{name}: {reason}. {advice}"))

    def _not_yet(self, day: date) -> NotPublishedYet | None:
        due = due_at(self.published.benchmark, self.published.publication_date(day))
        if self.asked_at >= due:
            return None
        return NotPublishedYet(
            f"BNM has not published {self.published.benchmark.name} for {day} yet. "
            f"Ours is due at {due:%H:%M}; try again before then."
        )

    def _unknown(self, day: date) -> str:
        name = self.published.benchmark.name
        if not self.published.fixings:
            return f"So the history of {name} cannot be loaded. Run it again when BNM answers, or use `myor import`."
        return (
            f"So the {name} rate for {day} is unknown, and nothing is carried forward. Run it again when BNM "
            f'answers, or enter today\'s rate: `myor republish --benchmark {name} --rate R --reason "..."`.'
        )

    def _doubt(
        self, seen: Sequence[Observation], previous: Fixing | None, stored: Fixing | None = None
    ) -> str | None:
        """Why the rate that the sources offer should not be taken on their word."""
        offer = seen[0]
        if len({each.rate for each in seen}) > 1:
            return " but ".join(f"{SOURCE_NAMES[each.source]} gives {each.rate}%" for each in seen)
        goes_back = (offer.reference_date, offer.rate) in self.precedents.ever_published
        if stored and stored.origin in self.survey.faults and goes_back:
            return (
                f"{SOURCE_NAMES[offer.source]} gives the earlier {offer.rate}% and may only be trailing, "
                f"while {SOURCE_NAMES[stored.origin]}, which gave {stored.rate}%, does not answer"
            )
        return implausible_move(self.settings, previous.rate if previous else None, offer.rate)

    def _holds(self, decision: Decision, day: date, seen: Sequence[Observation], doubt: str | None) -> bool:
        """Holds the day, keeps it held, or releases it. Says whether it is held."""
        name, published_on, holds = (
            self.published.benchmark.name,
            self.published.publication_date(day),
            self.precedents.holds,
        )
        standing = holds.open_on(published_on)
        # A source that has gone quiet has not taken its word back.
        if standing and any(offer.origin in self.survey.faults for offer in holds.offers(published_on)):
            decision.refuse(standing)
            return True
        if doubt is None:
            decision.events += holds.release(published_on)
            return False
        if self.now < final_at(self.settings, published_on):
            way_out = f"the republish DAG or `myor republish --benchmark {name} --rate R --confirm"
        else:
            way_out = (
                f"the DAG myor_restate or `myor restate --benchmark {name} --reference-date {day} --rate R"
            )
        message = (
            f"{name} for {day} is held: {doubt}. Check BNM's site, then confirm the right rate with "
            f'{way_out} --reason "..."`.'
        )
        decision.documents += [each.reply for each in seen]
        decision.refuse(holds.hold(published_on, message, [Fixing.observed(each) for each in seen]))
        return True

    def _discrepancy(self, stored: Fixing, seen: Observation) -> Event:
        name, day = self.published.benchmark.name, stored.reference_date
        published_on = self.published.publication_date(day)
        message = (
            f"{SOURCE_NAMES[seen.source]} now gives {seen.rate}% for {name} of {day}, but the publication of "
            f"{published_on} is final at {stored.rate}%, so nothing was changed. To change it, run "
            f'`myor restate --benchmark {name} --reference-date {day} --reason "..."` or the DAG myor_restate.'
        )
        detail = {"reference_date": day, "rate": seen.rate, "document": seen.reply.sha256}
        return Event(name, published_on, "late_discrepancy", message, str(Fixing.observed(seen).rate), detail)
