"""All that the store knows of a benchmark: its figures, what the sources said, and what operators decided."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from myor.publishing.current import PublishedSeries, load_published
from myor.publishing.daily.evidence import Evidence
from myor.publishing.daily.rules import DayEvidence, DayStage
from myor.publishing.figures import Fixing
from myor.publishing.timing import due_at
from myor.rates.definitions import Benchmark
from myor.settings import Settings
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.store import events
from myor.store.answers import Answer, Bookmark, answers_between, bookmark
from myor.store.daily_figures import rates_ever_published
from myor.store.database import Store
from myor.store.events import Event, EventKind

_KINDS: Sequence[EventKind] = ("held", "released", "overruled", "calendar_conflict", "dismissed", "accepted")

# The last evidence that this process read, by benchmark, with the database that it came from.
_last_read: dict[str, tuple[str, Bookmark, Evidence]] = {}


@dataclass(frozen=True)
class BenchmarkState:
    """`replaced` are the rates that the last day has had in any version."""

    settings: Settings
    published: PublishedSeries
    evidence: Evidence
    events: Sequence[Event]
    replaced: Collection[Decimal]

    @property
    def name(self) -> str:
        return self.published.benchmark.name

    def with_answers(self, answers: Sequence[Answer]) -> "BenchmarkState":
        return replace(self, evidence=self.evidence.with_answers(answers))

    @cached_property
    def bnm_dates(self) -> frozenset[date]:
        """The dates for which BNM has a rate, published by us or not."""
        return self.published.bnm_dates.union(self.evidence.standing_answers) - self.evidence.no_rate_dates

    def is_final(self, day: date, now: datetime) -> bool:
        """Whether a published day is past its final time.

        A later rate from BNM proves that whatever the clock says. A carried rate does not, because a clock that
        ran fast may have written it.
        """
        published = self.published
        return day < published.last_bnm_date or (
            day <= published.last_reference_date
            and now >= published.final_at(published.publication_date(day))
        )

    def is_withdrawn(self, day: date) -> bool:
        """Whether the day is published with a rate that BNM gave, and both sources now have none."""
        ours, theirs = self.published.fixings.get(day), self.evidence.withdrawn_rates.get(day)
        if not ours or not theirs or ours.origin == "carried_forward":
            return False
        return ours.origin in SOURCE_NAMES or any(each.rate == ours.rate for each in theirs)

    def candidate_rates(self, day: date) -> list[Fixing]:
        """What BNM gives for the day, without the rates that an operator set aside."""
        rates = self.evidence.candidate_rates.get(day, ())
        return [each for each in rates if not self.is_set_aside(day, each.rate, each.origin)]

    def case(self, day: date, previous: Fixing | None, asked_at: datetime, now: datetime) -> DayEvidence:
        """The due time goes by when BNM was asked, and finality by `now`."""
        published_on = self.published.publication_date(day)
        stage: DayStage = "early" if asked_at < due_at(self.published.benchmark, published_on) else "due"
        answers = self.evidence.answers.get(day, {}).values()
        return DayEvidence(
            day,
            "final" if now >= self.published.final_at(published_on) else stage,
            [each for each in answers if not self.is_set_aside(day, each.rate, each.source)],
            self.candidate_rates(day),
            previous,
            self.settings.max_move_bp,
            self.published.fixings.get(day),
            self.replaced,
            self.hold(day) is not None,
        )

    def is_set_aside(self, day: date, rate: Decimal | None, source: str) -> bool:
        """A rate stays set aside while the operator's choice is published. An event with no source covers both."""
        fixing = self.published.fixings.get(day)
        return any(
            each.kind == "overruled"
            and each.detail["reference_date"] == str(day)
            and Decimal(each.detail["rate"]) == rate
            and each.detail["source"] in (source, None)
            and (
                fixing.origin in ("manual", "file") or fixing.rate == Decimal(each.detail["chosen"])
                if fixing
                else not self.published.fixings
            )
            for each in self.events
        )

    def holds(self, day: date) -> list[Event]:
        """The `held` and `released` events of a reference date, in order."""
        found = [each for each in self.events if each.kind in ("held", "released")]
        published_on = found and self.published.publication_date(day)
        return [each for each in found if each.publication_date == published_on]

    def hold(self, day: date) -> Event | None:
        return next((each for each in self.holds(day)[-1:] if each.kind == "held"), None)

    def release(self, day: date) -> list[Event]:
        """The event that ends the day's hold, if it has one."""
        if hold := self.hold(day):
            return [Event(self.name, hold.publication_date, "released", "The hold has ended.", hold.key)]
        return []


def held_rates(hold: Event) -> dict[str, Decimal]:
    """What each source gave when the day was held."""
    return {
        candidate.origin: Decimal(candidate.rate) for candidate in map(Fixing._make, hold.detail["offers"])
    }


def load_state(store: Store, benchmark: Benchmark) -> BenchmarkState:
    with store.snapshot():
        published, name = load_published(store, benchmark), benchmark.name
        latest = published.latest_reference_date(store.settings.clock())
        return BenchmarkState(
            store.settings,
            published,
            _load_evidence(store, name),
            events.since(store, name, _KINDS),
            rates_ever_published(store, name, min(published.last_reference_date, latest)),
        )


def _load_evidence(store: Store, name: str) -> Evidence:
    """Answers are only ever added. So a process that polls or serves pages reads each of them once."""
    dsn, read, evidence = _last_read.get(name, ("", Bookmark(), Evidence()))
    now = bookmark(store, name)
    if dsn != store.connection.dsn or (now != read and bookmark(store, name, read.answer_id) != read):
        read, evidence = Bookmark(), Evidence()
    if now != read:
        evidence = evidence.with_answers(answers_between(store, name, read, now))
    _last_read[name] = store.connection.dsn, now, evidence
    return evidence


def load_states(store: Store) -> dict[str, BenchmarkState]:
    """Every published benchmark's, since one calendar and its evidence serve them all."""
    with store.snapshot():
        return {each.name: load_state(store, each) for each in store.settings.published_benchmarks()}
