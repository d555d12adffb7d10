"""Decides each open date in order, and returns what to write and which events to record. It is pure."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from myor.dag_names import RESTATE, dag_id, named
from myor.errors import MyorError, NotPublishedYet, PublicationRefused, Reported
from myor.publishing.daily.conflicts import LONGEST_GAP, conflict_message, conflicts
from myor.publishing.daily.discrepancies import discrepancy_alerts
from myor.publishing.daily.rules import DayDecision, DayEvidence, decide_day
from myor.publishing.daily.state import BenchmarkState, held_rates
from myor.publishing.outcome import command
from myor.publishing.timing import at, due_at
from myor.store.events import Event


class RateUnknown(MyorError):
    """The sources gave too little to go on."""


@dataclass
class Decision:
    """`days` holds the decisions that write a fixing, by reference date. `stop` is why today is not out.

    `revisable` is the published day that is not final yet, if there is one.
    """

    days: dict[date, DayDecision] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    stop: MyorError | None = None
    revisable: date | None = None


def decide(
    state: BenchmarkState,
    states: Collection[BenchmarkState],
    asked_at: datetime,
    now: datetime,
    clock_error: timedelta | None = None,
) -> Decision:
    """`states` holds every benchmark, including `state`. Our clock is ahead of BNM's by `clock_error`.

    When the two clocks differ, a day is revised only if both call it open, and alerted as final only if both do.
    """
    error = clock_error or timedelta()
    earliest, now = sorted([now, now - error])
    published, decision = state.published, Decision(events=discrepancy_alerts(state, earliest))
    if clock_error:
        decision.events.append(Event(state.name, earliest.date(), "clock_wrong", clock_message(clock_error)))
    if found := conflicts(states, min(asked_at, earliest)):
        message = conflict_message(found)
        decision.events.append(
            Event(state.name, found[0].day, "calendar_conflict", message, found[0].action, {"days": found})
        )
        decision.stop = Reported(message)
        return decision
    # A revision that was held until its day became final is now a discrepancy.
    for day in list(published.fixings)[-LONGEST_GAP - 1 :]:
        if state.is_final(day, earliest):
            decision.events += state.release(day)
    days = open_days(state, asked_at, now)
    decision.revisable = next((day for day in days if day in published.fixings), None)
    previous = published.before(days[0]) if days else None
    for day in days:
        case = state.case(day, previous, asked_at, now)
        decided = decide_day(case)
        decision.stop = _stop(state, case, decided, days)
        if clock_error and decided.verdict == "carry":
            decision.stop = Reported(clock_message(clock_error))
        if not (decision.stop and decided.verdict == "carry"):
            decision.events += _events(state, case, decided)
        if decision.stop:
            # A first history is loaded whole or not at all.
            if not published.fixings and case.stage == "final":
                decision.days = {}
                decision.events = [each for each in decision.events if each.kind != "carried_forward"]
            break
        if decided.fixing:
            decision.days[day] = decided
        previous = decided.fixing or case.stored
    return decision


def open_days(state: BenchmarkState, asked_at: datetime, now: datetime) -> list[date]:
    """The reference dates that can still be revised or are still to be published."""
    published = state.published
    latest = published.latest_reference_date(asked_at)
    if latest in published.fixings:
        return [] if state.is_final(latest, now) else [latest]
    return published.calendar.business_days(published.next_reference_date, latest)


def clock_message(clock_error: timedelta) -> str:
    minutes, side = (
        abs(clock_error) // timedelta(minutes=1),
        "ahead of" if clock_error > timedelta() else "behind",
    )
    return (
        f"This machine's clock is {minutes:,} minutes {side} the clock of every BNM source that answered, so nothing "
        "is carried forward. Set the clock right, and check its time service. Publishing then goes on by itself."
    )


def current_hold(state: BenchmarkState, now: datetime) -> tuple[DayEvidence, str] | None:
    """The date that is held according to the stored answers, and the reason."""
    for day in open_days(state, now, now):
        if state.hold(day):
            previous = state.published.before(day) or next(
                iter(state.evidence.candidate_rates.get(state.published.calendar.add(day, -1), ())), None
            )
            decided = decide_day(case := state.case(day, previous, now, now))
            if decided.verdict == "hold":
                return case, decided.reason
    return None


def needs_polling(state: BenchmarkState, now: datetime) -> bool:
    """Whether today is missing, held, carried forward or withdrawn, from BNM's hour until it is final."""
    published, today = state.published, now.date()
    is_hours = at(today, published.benchmark.required_feed.release_time) <= now < published.final_at(today)
    day = published.latest_reference_date(now)
    unsettled = not published.has_own_rate(day) or state.hold(day) is not None or state.is_withdrawn(day)
    return published.calendar.is_business_day(today) and is_hours and unsettled


def hold_message(state: BenchmarkState, case: DayEvidence, reason: str) -> str:
    way_out = _way_to_enter(state, case, "--confirm")
    if (
        case.stage == "final"
        and not state.published.fixings
        and len({each.rate for each in case.candidate_rates}) == 1
    ):
        way_out = "a higher MYOR_MAX_MOVE_BP for the first load, or `myor import`"
    then = f"Check BNM's site, then confirm the right rate with {way_out}."
    return f"{state.name} for {case.day} is held: {reason}. {then}"


def _events(state: BenchmarkState, case: DayEvidence, decided: DayDecision) -> list[Event]:
    published_on = state.published.publication_date(case.day)
    if decided.verdict == "hold":
        # The same rates again are the same hold, so they raise no second alert.
        hold = state.hold(case.day)
        same = hold and held_rates(hold) == {each.origin: each.rate for each in case.candidate_rates}
        key = hold.key if hold and same else str(len(state.holds(case.day)))
        return [
            Event(
                state.name,
                published_on,
                "held",
                hold_message(state, case, decided.reason),
                key,
                {"offers": case.candidate_rates},
            )
        ]
    if decided.verdict != "carry":
        return state.release(case.day)
    close = f'`myor calendar close {published_on} --reason "..."`'
    then = (
        "The day is final"
        if case.stage == "final"
        else "Otherwise the real rate replaces it if it comes today"
    )
    message = f"{state.name}: {decided.reason}. If {published_on} is a holiday, run {close}. {then}."
    return [*state.release(case.day), Event(state.name, published_on, "carried_forward", message)]


def _stop(
    state: BenchmarkState, case: DayEvidence, decided: DayDecision, days: list[date]
) -> MyorError | None:
    name, day, published = state.name, case.day, state.published
    if decided.verdict == "hold":
        return Reported(hold_message(state, case, decided.reason))
    if decided.verdict == "wait":
        due = due_at(published.benchmark, published.publication_date(day))
        return NotPublishedYet(
            f"BNM has not published {name} for {day} yet. Ours is due at {due:%H:%M}; try again before then."
        )
    if (
        decided.verdict == "unknown"
        and not published.fixings
        and (case.stage == "final" or not case.previous)
    ):
        return RateUnknown(
            f"{decided.reason} So the rate for {day} is in doubt, and the history of {name} cannot be loaded. Run it "
            "again when BNM answers in full (`myor doctor` tries each path), or use `myor import`."
        )
    if decided.verdict == "unknown":
        return RateUnknown(
            f"{decided.reason} So the {name} rate for {day} is unknown, and nothing is carried forward. Run it again "
            f"when BNM answers, or enter the rate with {_way_to_enter(state, case)}."
        )
    ahead = [each for each in days if each >= day][: LONGEST_GAP + 1] if decided.verdict == "carry" else []
    if len(ahead) > LONGEST_GAP and not any(each in state.evidence.candidate_rates for each in ahead):
        return PublicationRefused(
            f"BNM has no {name} rate for {len(ahead)} or more business days from {day}, which is too many to carry "
            "forward. Check BNM's site, then load the rates with `myor import`."
        )
    return None


def _way_to_enter(state: BenchmarkState, case: DayEvidence, *flags: str) -> str:
    if case.stage == "final":
        verb, dag = "restate", named(RESTATE)
    else:
        verb, dag = "republish", named(dag_id(state.name, "republish"), state.name)
    return f"{dag} or {command(verb, state.name, case.day, '--rate R', *flags)}"
