"""What each source says of each date: a rate, none, or unknown."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby

from myor.publishing.figures import Fixing
from myor.rates.calendar import SATURDAY, days_between
from myor.sources.bnm.fetch import Response, Responses
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.store.answers import Answer

BySource = Mapping[str, Answer]


@dataclass(frozen=True)
class Evidence:
    """Every answer about one benchmark, by reference date. It starts empty, and grows by `with_answers`."""

    # Oldest first.
    history: Mapping[date, Sequence[Answer]] = field(default_factory=dict)
    # Each source's answer at the last poll, which may be `unknown`.
    answers: Mapping[date, BySource] = field(default_factory=dict)
    # Each source's last known answer. While a source does not answer, this still counts.
    last_answers: Mapping[date, BySource] = field(default_factory=dict)
    # The dates for which both sources say that there is no rate.
    no_rate_dates: frozenset[date] = frozenset()
    # What BNM gives now: each source's last rate, until it gives another or both sources have none.
    # So neither a source that is down nor one stale page takes a rate back. Every rule uses this definition.
    standing_answers: Mapping[date, BySource] = field(default_factory=dict)
    # The standing answers as fixings, the API's first.
    candidate_rates: Mapping[date, list[Fixing]] = field(default_factory=dict)
    # The rates that a source had given for a date for which both now have none.
    withdrawn_rates: Mapping[date, list[Fixing]] = field(default_factory=dict)

    def with_answers(self, news: Iterable[Answer]) -> "Evidence":
        """Only the dates of `news` are worked out again, so that years of earlier answers cost nothing."""
        changed: dict[date, list[Answer]] = {}
        for each in news:
            day = each.reference_date
            changed.setdefault(day, [*self.history.get(day, ())]).append(each)
        answers, known, no_rate = dict(self.answers), dict(self.last_answers), set(self.no_rate_dates)
        standing, candidates = dict(self.standing_answers), dict(self.candidate_rates)
        withdrawn = dict(self.withdrawn_rates)
        for day, history in changed.items():
            answers[day] = {each.source: each for each in history}
            last, rates = _last_answers_and_rates(history)
            if last:
                known[day] = last
            if _both_say_none(last):
                no_rate.add(day)
                if rates:
                    standing.pop(day, None)
                    candidates.pop(day, None)
                    withdrawn[day] = rates_among(rates.values())
            elif rates:
                no_rate.discard(day)
                withdrawn.pop(day, None)
                standing[day], candidates[day] = rates, rates_among(rates.values())
        histories = {**self.history, **changed}
        return Evidence(histories, answers, known, frozenset(no_rate), standing, candidates, withdrawn)

    def times_given(self, day: date, rate: Decimal | None) -> int:
        """How often one source has changed its answer to this rate. With None, how often to no rate."""
        known = [each for each in self.history.get(day, ()) if each.answer != "unknown"]
        runs = (groupby(each.rate for each in known if each.source == source) for source in SOURCE_NAMES)
        return max(sum(given == rate for given, _ in each) for each in runs)

    def is_api_down(self, day: date) -> bool:
        """Then the portal is asked first, so that its rate need not wait for the API's time-outs."""
        return any(
            each.source == "bnm_api" and each.answer == "unknown"
            for each in self.answers.get(day, {}).values()
        )

    def is_new(self, answer: Answer) -> bool:
        last = self.answers.get(answer.reference_date, {}).get(answer.source)
        return last is None or answer_key(last) != answer_key(answer)


def answer_key(answer: Answer) -> str:
    """The content of an answer, without its time or its reply."""
    said = answer.source, answer.reference_date, answer.answer, answer.rate, answer.volume
    return " ".join(map(str, (*said, answer.published_on)))


def rates_among(answers: Iterable[Answer]) -> list[Fixing]:
    return [
        Fixing(each.reference_date, each.rate, each.volume, each.source, each.document)
        for each in sorted(answers, key=lambda each: each.source)
        if each.rate is not None
    ]


def explain_no_rate(answers: Iterable[Answer]) -> str:
    """Why these answers give no rate, in whole sentences."""
    return " ".join(
        each.fault or f"{SOURCE_NAMES[each.source]} has no rate for {each.reference_date}."
        for each in sorted(answers, key=lambda each: each.source)
        if each.answer != "rate"
    )


def last_known_before(day: date, evidence: Evidence, stored: Collection[date]) -> date | None:
    """The last earlier date for which BNM is known to have published a rate, and has not withdrawn it."""
    dates = (*stored, *evidence.standing_answers)
    return max((each for each in dates if each < day and each not in evidence.no_rate_dates), default=None)


def classify(
    responses: Responses, first: date, last: date, evidence: Evidence, stored: Collection[date], now: datetime
) -> Iterator[Answer]:
    """Each source's answer for each weekday. `stored` are the dates of BNM's rates in the store."""
    known = last_known_before(first, evidence, stored)
    for day in (each for each in days_between(first, last) if each.weekday() < SATURDAY):
        fresh = [_answer(response, day, known, now) for response in responses.by_source]
        # A rate comes first, so that one source dropping a row as the other adds it is not read as a withdrawal.
        yield from sorted(fresh, key=lambda each: each.rate is None)
        last_answers: BySource = {
            **evidence.last_answers.get(day, {}),
            **{each.source: each for each in fresh if each.answer != "unknown"},
        }
        had_a_rate = day in stored or day in evidence.standing_answers or rates_among(fresh)
        if had_a_rate and not _both_say_none(last_answers):
            known = day


def _both_say_none(answers: BySource) -> bool:
    return len(answers) == len(SOURCE_NAMES) and all(each.answer == "none" for each in answers.values())


def _answer(response: Response, day: date, known: date | None, now: datetime) -> Answer:
    name = SOURCE_NAMES[response.source]
    if seen := response.rates.get(day):
        rate = Fixing.observed(seen).rate
        return Answer(
            day, seen.source, "rate", now, rate, seen.volume, seen.publication_date, seen.reply.sha256
        )
    if day not in response.covered:
        fault = response.fault_message or f"{name} did not answer in full for {day}."
    elif known and known not in response.rates:
        fault = response.fault_message or f"{name} is out of date: it lacks the rate for {known}."
    elif not response.rates:
        fault = f"{name} shows no rate at all."
    else:
        return Answer(day, response.source, "none", now)
    return Answer(day, response.source, "unknown", now, fault=fault)


def _last_answers_and_rates(history: Iterable[Answer]) -> tuple[BySource, BySource]:
    """Of one date: each source's last known answer, and its last rate since any withdrawal before that rate."""
    known: dict[str, Answer] = {}
    rates: dict[str, Answer] = {}
    for each in history:
        if each.answer == "rate":
            if _both_say_none(known):
                rates = {}
            rates[each.source] = each
        if each.answer != "unknown":
            known[each.source] = each
    return known, rates
