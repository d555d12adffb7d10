"""An operator's choice of a rate. This binds it to its date and to what the operator saw, however late it comes.

The command, the DAG forms and the console all come through here.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from myor.errors import InputError, PublicationRefused, UsageError
from myor.publishing.daily.evidence import explain_no_rate, rates_among
from myor.publishing.daily.polling import Poll, poll
from myor.publishing.daily.state import BenchmarkState, held_rates
from myor.publishing.figures import Fixing
from myor.publishing.outcome import command
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.store.database import Store
from myor.store.events import Event

# How many business days back a confirmation that names no date is compared with earlier holds.
_RECENT_DAYS = 10


class ChosenRate(NamedTuple):
    """Without `events`, which record the rates set aside, the next poll would put BNM's straight back."""

    fixing: Fixing
    events: Sequence[Event]
    warnings: Sequence[str] = ()


def require_todays_date(state: BenchmarkState, meant: date | None) -> None:
    """A republication changes only today's reference date, so it is refused if it was `meant` for another."""
    published, name = state.published, state.name
    day = published.latest_reference_date(state.settings.clock())
    if meant is None or meant == day:
        return
    if meant < day and published.calendar.is_business_day(meant):
        way_out = f"To change {meant}, run {command('restate', name, meant, '--rate R', '--confirm')}."
    else:
        way_out = "Check the date: it is the day that the rate is for, not the day on which it is published."
    raise PublicationRefused(
        f"This is for {meant}, but the {name} rate that can be republished now is for {day}, so nothing was changed. "
        + way_out
    )


def refuse_an_earlier_days_rate(fresh: Poll, day: date, rate: Decimal) -> None:
    """For a confirmation that names no date, and may come from the alert of an earlier day."""
    state, theirs = fresh.state, _rates(given_now(fresh, day))
    if not theirs or rate in theirs:
        return
    for earlier in (state.published.calendar.add(day, -back) for back in range(1, _RECENT_DAYS + 1)):
        if any(rate in held_rates(each).values() for each in state.holds(earlier) if each.kind == "held"):
            raise PublicationRefused(
                f"{rate}% was held for {earlier}, but this would change {state.name} for {day}, so nothing was "
                f"changed. To change {earlier}, run {command('restate', state.name, earlier, f'--rate {rate}')}. "
                f"If you mean {day}, add --reference-date {day}."
            )


def poll_for_change(store: Store, state: BenchmarkState, first: date, last: date, *, patient: bool) -> Poll:
    """Asks BNM about the days to change, and about the carried days that would follow them.

    Unless `patient`, each request gets one try: an operator must be able to enter a rate while BNM is down.
    """
    published = state.published
    while (after := published.publication_date(last)) in published.fixings and not published.has_own_rate(
        after
    ):
        last = after
    settings = state.settings if patient else state.settings.model_copy(update={"http_attempts": 1})
    return poll(store, replace(state, settings=settings), first, last)


def given_now(fresh: Poll, day: date) -> list[Fixing]:
    """The rates in this poll, or BNM's standing rates if it brought none."""
    given = rates_among(each for each in fresh.answers if each.reference_date == day)
    return given or fresh.state.evidence.candidate_rates.get(day, [])


def open_hold(state: BenchmarkState, day: date) -> Event | None:
    return None if state.is_final(day, state.settings.clock()) else state.hold(day)


def choose_rate(
    store: Store, state: BenchmarkState, day: date, rate: Decimal | None, *, confirm: bool
) -> tuple[ChosenRate, Poll]:
    """Asks BNM again, and refuses what the operator decided on facts that have changed.

    With no `rate`, it takes the one rate that is held.
    """
    chosen = _the_held_rate(state, day) if rate is None else rate
    if fault := state.published.benchmark.rate_fault(chosen):
        raise InputError(f"{fault}. Give the rate in percent, such as 2.75.")
    hold = open_hold(state, day)
    fresh = poll_for_change(store, state, day, day, patient=bool(hold))
    held = {*held_rates(hold).values()} if hold else set()
    if hold and _rates(fresh.state.candidate_rates(day)) not in (held, {chosen}):
        raise PublicationRefused(
            f"{state.name} for {day} was held at {_listed(held)}, but {_what_bnm_gives(fresh, day)}, so nothing was "
            f"changed. Run `myor publish --benchmark {state.name}`, which publishes that or says what is in doubt."
        )
    # In a hold the operator may take either source's last rate, or keep the published one.
    in_question = held | _rates(filter(None, [state.published.fixings.get(day)])) if hold else set()
    is_replaced = state.evidence.times_given(day, chosen) and chosen not in _rates(given_now(fresh, day))
    if confirm and is_replaced and chosen not in in_question:
        raise PublicationRefused(
            f"BNM gave {chosen}% for {state.name} of {day}, but {_what_bnm_gives(fresh, day)}, so nothing was changed. "
            f"You need not confirm it. To overrule BNM, run {command('restate', state.name, day, f'--rate {chosen}')}."
        )
    answers = [each for each in fresh.answers if each.reference_date == day]
    if rate is None and chosen not in _rates(rates_among(answers)):
        raise fresh.responses.failure(
            f"{explain_no_rate(answers)} So {chosen}% cannot be checked again, and nothing was changed. "
            "Try again when BNM answers, or vouch for it yourself with --rate."
        )
    return choose(fresh, day, chosen), fresh


def choose(fresh: Poll, day: date, rate: Decimal) -> ChosenRate:
    """Sets aside BNM's other rates, each from the source that gave it. One that nobody has seen yet stays in play."""
    state, published = fresh.state, fresh.state.published
    stored = [published.fixings[day]] if published.has_own_rate(day) else []
    candidates = state.evidence.candidate_rates.get(day, [])
    known = state if open_hold(state, day) else fresh.before
    seen = _rates([*stored, *known.evidence.candidate_rates.get(day, ())])
    proven = [each for each in candidates if each.document and each.rate in seen]
    chosen = next((each for each in [*stored, *proven] if each.rate == rate), Fixing.of(day, rate, "manual"))
    set_aside = [
        Event(
            state.name,
            published.publication_date(day),
            "overruled",
            f"An operator chose {chosen.rate}% over {each.rate}% from {SOURCE_NAMES[each.origin]}.",
            key=f"{chosen.rate}:{each.rate}:{each.origin}",
            detail={"reference_date": day, "rate": each.rate, "source": each.origin, "chosen": chosen.rate},
        )
        for each in candidates
        if each.rate != rate and each.rate in seen
    ]
    return ChosenRate(chosen, [*set_aside, *state.release(day)], _overruling(fresh, day, chosen.rate, seen))


def _overruling(fresh: Poll, day: date, rate: Decimal, seen: set[Decimal]) -> list[str]:
    state, theirs = fresh.state, _rates(given_now(fresh, day))
    if day in state.evidence.withdrawn_rates and rate in _rates(state.evidence.withdrawn_rates[day]):
        return [f"BNM has withdrawn its rate of {rate}% for {day}."]
    if not theirs or rate in theirs:
        return []
    sources = [each.origin for each in state.evidence.candidate_rates[day] if each.rate in theirs]
    who = f"{SOURCE_NAMES[sources[0]]} gives" if len(sources) == 1 else "Both of BNM's sources give"
    who = who if len(theirs) == 1 else "BNM's sources give"
    then = "A warning stands until the day is restated or the difference is accepted."
    if not theirs <= seen and not state.is_final(day, state.settings.clock()):
        then = "BNM's rate is new, so the next check publishes it in place of yours, unless you enter yours again."
    return [f"{who} {_listed(theirs)} for {day}, so {rate}% overrules BNM. {then}"]


def _the_held_rate(state: BenchmarkState, day: date) -> Decimal:
    hold = open_hold(state, day)
    if hold is None:
        stored = state.published.fixings.get(day)
        out = f" It is published at {stored.rate}%." if stored else ""
        raise UsageError(
            f"No {state.name} rate is held today, so there is none to confirm.{out} Give the rate."
        )
    rate, *others = sorted(set(held_rates(hold).values()))
    if others:
        raise UsageError(f"The sources disagree ({rate} and {others[0]}), so give the rate that is right.")
    return rate


def _what_bnm_gives(fresh: Poll, day: date) -> str:
    answered = {each.source for each in fresh.answers if each.reference_date == day and each.answer == "rate"}
    return (
        " and ".join(
            f"{SOURCE_NAMES[each.origin]} {'now gives' if answered else 'last gave'} {each.rate}%"
            for each in given_now(fresh, day)
        )
        or "BNM now gives no rate"
    )


def _rates(fixings: Iterable[Fixing]) -> set[Decimal]:
    return {each.rate for each in fixings}


def _listed(rates: set[Decimal]) -> str:
    return " or ".join(f"{each}%" for each in sorted(rates))
