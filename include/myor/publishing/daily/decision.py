"""Walks the dates in order, and turns the rulings on them into what to write and what to say. It is pure."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, datetime

from myor.errors import MyorError, NotPublishedYet, PublicationRefused, Reported
from myor.publishing.daily.conflicts import LONGEST_GAP, conflict_message, conflicts
from myor.publishing.daily.discrepancies import unaccepted
from myor.publishing.daily.rules import DayDecision, DayEvidence, decide_day
from myor.publishing.daily.state import BenchmarkState, held_rates
from myor.publishing.timing import at, due_at, final_at
from myor.store.events import Event


class RateUnknown(MyorError):
    """The sources gave too little to go on."""


@dataclass
class Decision:
    """`rulings` are those that write a fixing, by reference date. `stop` is why today is not out."""

    days: dict[date, DayDecision] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    stop: MyorError | None = None


def decide(
    record: BenchmarkState, states: Collection[BenchmarkState], asked_at: datetime, now: datetime
) -> Decision:
    """`records` are all the benchmarks', `record` among them."""
    published, decision = record.published, Decision(events=discrepancy_alerts(record, now))
    if found := conflicts(states, asked_at):
        message = conflict_message(found)
        decision.events.append(
            Event(record.name, found[0].day, "calendar_conflict", message, found[0].action, {"days": found})
        )
        decision.stop = Reported(message)
        return decision
    days, last = open_days(record, asked_at, now), published.last_reference_date
    if published.fixings and last not in days:  # a revision that was never confirmed is now a discrepancy
        decision.events += record.release(last)
    previous = published.before(days[0]) if days else None
    for day in days:
        case = record.case(day, previous, asked_at, now)
        ruling = decide_day(case)
        decision.stop = _stop(record, case, ruling, days)
        if not (decision.stop and ruling.verdict == "carry"):
            decision.events += _events(record, case, ruling)
        if decision.stop:
            # A first history is loaded whole or not at all.
            if not published.fixings and case.stage == "final":
                decision.days = {}
                decision.events = [each for each in decision.events if each.kind != "carried_forward"]
            break
        if ruling.fixing:
            decision.days[day] = ruling
        previous = ruling.fixing or case.stored
    return decision


def open_days(record: BenchmarkState, asked_at: datetime, now: datetime) -> list[date]:
    """The reference dates that can still be revised or are still to be published."""
    published = record.published
    revisable = [day for day in list(published.fixings)[-1:] if not record.is_final(day, now)]
    latest = published.latest_reference_date(asked_at)
    return [day for day in revisable if day == latest] + published.calendar.business_days(
        published.next_reference_date, latest
    )


def current_hold(record: BenchmarkState, now: datetime) -> tuple[DayEvidence, str] | None:
    """The date that the recorded answers hold up, and why."""
    for day in open_days(record, now, now):
        if record.hold(day):
            previous = record.published.before(day) or next(
                iter(record.evidence.candidate_rates.get(record.published.calendar.add(day, -1), ())), None
            )
            ruling = decide_day(case := record.case(day, previous, now, now))
            if ruling.verdict == "hold":
                return case, ruling.reason
    return None


def needs_polling(record: BenchmarkState, now: datetime) -> bool:
    """Whether today is missing, held or carried forward, from BNM's hour until it is final."""
    published, today = record.published, now.date()
    is_hours = (
        at(today, published.benchmark.required_feed.release_time) <= now < final_at(record.settings, today)
    )
    day = published.latest_reference_date(now)
    unsettled = not published.has_own_rate(day) or record.hold(day) is not None
    return published.calendar.is_business_day(today) and is_hours and unsettled


def discrepancy_alerts(record: BenchmarkState, now: datetime) -> list[Event]:
    alerts = []
    for each in unaccepted(record, now):
        last = record.evidence.answers[each.reference_date][each.source]
        message = each.message("now gives" if last.answer == "rate" else "last gave")
        detail = {"reference_date": each.reference_date, "rate": each.theirs, "document": last.document}
        if not each.set_aside:
            alerts.append(
                Event(
                    record.name, each.publication_date, "late_discrepancy", message, str(each.theirs), detail
                )
            )
    return alerts


def hold_message(record: BenchmarkState, case: DayEvidence, doubt: str) -> str:
    name = record.name
    way_out = f'the republish DAG or `myor republish --benchmark {name} --rate R --confirm --reason "..."`'
    if case.stage == "final":
        way_out = f"the DAG myor_restate or {_restate(record, case.day)}"
    if (
        case.stage == "final"
        and not record.published.fixings
        and len({each.rate for each in case.candidate_rates}) == 1
    ):
        way_out = "a higher MYOR_MAX_MOVE_BP for the first load, or `myor import`"
    return f"{name} for {case.day} is held: {doubt}. Check BNM's site, then confirm the right rate with {way_out}."


def _events(record: BenchmarkState, case: DayEvidence, ruling: DayDecision) -> list[Event]:
    published_on = record.published.publication_date(case.day)
    if ruling.verdict == "hold":
        # The same offers again are the same hold, and so raise no second alert.
        hold = record.hold(case.day)
        same = hold and held_rates(hold) == {each.origin: each.rate for each in case.candidate_rates}
        key = hold.key if hold and same else str(len(record.holds(case.day)))
        return [
            Event(
                record.name,
                published_on,
                "held",
                hold_message(record, case, ruling.reason),
                key,
                {"offers": case.candidate_rates},
            )
        ]
    if ruling.verdict != "carry":
        return record.release(case.day)
    close = f'`myor calendar close {published_on} --reason "..."`'
    then = (
        "The day is final"
        if case.stage == "final"
        else "Otherwise the real rate replaces it if it comes today"
    )
    message = f"{record.name}: {ruling.reason}. If {published_on} is a holiday, run {close}. {then}."
    return [*record.release(case.day), Event(record.name, published_on, "carried_forward", message)]


def _stop(
    record: BenchmarkState, case: DayEvidence, ruling: DayDecision, days: list[date]
) -> MyorError | None:
    name, day, published = record.name, case.day, record.published
    if ruling.verdict == "hold":
        return Reported(hold_message(record, case, ruling.reason))
    if ruling.verdict == "wait":
        due = due_at(published.benchmark, published.publication_date(day))
        return NotPublishedYet(
            f"BNM has not published {name} for {day} yet. Ours is due at {due:%H:%M}; try again before then."
        )
    if ruling.verdict == "unknown" and not published.fixings and (case.stage == "final" or not case.previous):
        return RateUnknown(
            f"{ruling.reason} So the rate for {day} is in doubt, and the history of {name} cannot be loaded. Run it "
            "again when BNM answers in full (`myor doctor` tries each path), or use `myor import`."
        )
    if ruling.verdict == "unknown":
        enter = f'`myor republish --benchmark {name} --rate R --reason "..."`'
        return RateUnknown(
            f"{ruling.reason} So the {name} rate for {day} is unknown, and nothing is carried forward. Run it again "
            f"when BNM answers, or enter the rate: {_restate(record, day) if case.stage == 'final' else enter}."
        )
    ahead = [each for each in days if each >= day][: LONGEST_GAP + 1] if ruling.verdict == "carry" else []
    if len(ahead) > LONGEST_GAP and not any(each in record.evidence.candidate_rates for each in ahead):
        return PublicationRefused(
            f"BNM has no {name} rate for {len(ahead)} or more business days from {day}, which is too many to carry "
            "forward. Check BNM's site, then load the rates with `myor import`."
        )
    return None


def _restate(record: BenchmarkState, day: date) -> str:
    return f'`myor restate --benchmark {record.name} --reference-date {day} --rate R --reason "..."`'
