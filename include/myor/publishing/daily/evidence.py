"""What each source says of each date: a rate, none, or unknown."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

from myor.publishing.figures import Fixing
from myor.rates.calendar import SATURDAY, days_between
from myor.sources.bnm.fetch import Response, Responses
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.store.answers import Answer

BySource = Mapping[str, Answer]


@dataclass(frozen=True)
class Evidence:
    """Every answer about one benchmark, oldest first."""

    history: Sequence[Answer] = ()

    @cached_property
    def answers(self) -> Mapping[date, BySource]:
        """Each source's answer at the last poll, which may be `unknown`."""
        return _latest(self.history)

    @cached_property
    def last_answers(self) -> Mapping[date, BySource]:
        """Each source's last known answer. While a source does not answer, this still counts."""
        return _latest(each for each in self.history if each.answer != "unknown")

    @cached_property
    def candidate_rates(self) -> Mapping[date, list[Fixing]]:
        """The last known answers that are rates, the API's first."""
        found = {day: rates_among(last_answers.values()) for day, last_answers in self.last_answers.items()}
        return {day: fixings for day, fixings in found.items() if fixings}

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
        for each in answers
        if each.answer != "rate"
    )


def last_known_before(day: date, evidence: Evidence, stored: Collection[date]) -> date | None:
    """The last earlier date for which BNM is known to have published a rate."""
    return max((each for each in (*stored, *evidence.candidate_rates) if each < day), default=None)


def classify(
    responses: Responses, first: date, last: date, evidence: Evidence, stored: Collection[date], now: datetime
) -> Iterator[Answer]:
    """Each source's answer for each weekday. `stored` are the dates of BNM's rates in the store."""
    known = last_known_before(first, evidence, stored)
    for day in (each for each in days_between(first, last) if each.weekday() < SATURDAY):
        fresh = [_answer(response, day, known, now) for response in responses.by_source]
        yield from fresh
        last_answers: BySource = {
            **evidence.last_answers.get(day, {}),
            **{each.source: each for each in fresh if each.answer != "unknown"},
        }
        if day in stored or rates_among(last_answers.values()):
            known = day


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


def _latest(answers: Iterable[Answer]) -> Mapping[date, BySource]:
    found: dict[date, dict[str, Answer]] = {}
    for each in answers:
        found.setdefault(each.reference_date, {})[each.source] = each
    return found
