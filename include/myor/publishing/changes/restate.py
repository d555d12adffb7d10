"""Restatement, the one way to change a final day: on an operator's rate, on BNM's, or by recalculating."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise

from myor.errors import InputError, PublicationRefused, UsageError
from myor.publishing.changes.choice import ChosenRate, choose_after_polling
from myor.publishing.changes.proposal import DraftVersions, Proposal, draft_versions, required_reason
from myor.publishing.current import PublishedSeries
from myor.publishing.daily.evidence import explain_no_rate, rates_among
from myor.publishing.daily.polling import poll
from myor.publishing.daily.rules import implausible_move
from myor.publishing.daily.state import BenchmarkState, load_state
from myor.publishing.figures import Fixing
from myor.rates.definitions import Benchmark
from myor.settings import Settings
from myor.store.database import Store


def propose_restatement(
    store: Store,
    benchmark: Benchmark,
    reason: str | None,
    day: date | None = None,
    rate: Decimal | None = None,
) -> Proposal:
    """With no `day` it only recalculates. With no `rate` it takes BNM's present rate for that day."""
    reason, name = required_reason(reason), benchmark.name
    state = load_state(store, benchmark)
    published = state.published
    if not published.fixings:
        if day and rate is not None and state.hold(day):
            return _settle_for_the_first_load(store, state, day, rate)
        raise PublicationRefused(f"No {name} is published yet, so there is nothing to restate.")
    if day is None:
        if rate is not None:
            raise UsageError("A rate needs the day that it is for. Add --reference-date.")
        revision = draft_versions(store, published, published.fixings, "restatement", reason)
        return Proposal(f"Recalculate all of {name} on the published rates", [revision])

    _require_a_reference_date(store, published, day)
    choice = (
        _bnms_present_rate(store, state, day)
        if rate is None
        else choose_after_polling(store, state, day, rate)
    )
    fixings = recarried({**published.fixings, day: choice.fixing})
    held_up = day not in published.fixings and day < published.latest_reference_date(store.settings.clock())
    return Proposal(
        f"Restate {name} with {choice.fixing.rate}% for {day}",
        [draft_versions(store, published, fixings, "restatement", reason)],
        events=choice.events,
        polls=choice.polls,
        warnings=large_moves(store.settings, published, fixings),
        consequences=[f"The days of {name} that were waiting for this one are then published from BNM."]
        if held_up
        else [],
        resumes=[name] if held_up else [],
    )


def _settle_for_the_first_load(store: Store, state: BenchmarkState, day: date, rate: Decimal) -> Proposal:
    """One disputed date holds up the whole of a first history."""
    choice = choose_after_polling(store, state, day, rate)
    if choice.fixing.origin == "manual":
        raise InputError(
            f"Neither source gives {rate}% for {day}. Choose one of theirs, or use `myor import`."
        )
    return Proposal(
        f"Take {choice.fixing.rate}% for {state.name} of {day}",
        [DraftVersions.of_nothing(state.published)],
        events=choice.events,
        polls=choice.polls,
        consequences=[f"The history of {state.name} is then loaded from BNM."],
        resumes=[state.name],
    )


def _bnms_present_rate(store: Store, state: BenchmarkState, day: date) -> ChosenRate:
    fresh = poll(store, state, day, day)
    given, stored = rates_among(fresh.answers), state.published.fixings.get(day)
    if not given and any(each.answer == "none" for each in fresh.answers):
        raise InputError(f"{explain_no_rate(fresh.answers)} Give the rate with --rate.")
    if not given:
        raise fresh.responses.failure(
            f"{explain_no_rate(fresh.answers)} So BNM's rate for {day} is unknown, and nothing was changed. "
            "Try again later."
        )
    # In a hold, the last answer of a source that does not answer still counts.
    rates = fresh.state.evidence.candidate_rates[day] if state.hold(day) else given
    if rates[0].rate != rates[-1].rate:
        raise PublicationRefused(
            f"BNM's API gives {rates[0].rate}% for {day} but its portal {rates[1].rate}%, so nothing was changed. "
            "Give the right one with `myor restate --rate`."
        )
    fixing = (
        stored if stored and stored.origin != "carried_forward" and stored.rate == given[0].rate else given[0]
    )
    return ChosenRate(fixing, state.release(day), [fresh])


def recarried(fixings: Mapping[date, Fixing]) -> dict[date, Fixing]:
    """In order, with each carried-forward rate following the rate now before it."""
    result: dict[date, Fixing] = {}
    previous = None
    for day, fixing in sorted(fixings.items()):
        previous = result[day] = (
            previous.carried_to(day) if previous and fixing.origin == "carried_forward" else fixing
        )
    return result


def large_moves(settings: Settings, published: PublishedSeries, fixings: Mapping[date, Fixing]) -> list[str]:
    """Warnings for the moves beyond the bound that a change would bring in."""
    return [
        f"On {after.reference_date}, {doubt}."
        for before, after in pairwise(sorted(fixings.values()))
        if any(published.fixings.get(each.reference_date) != each for each in (before, after))
        and (doubt := implausible_move(before, after.rate, settings.max_move_bp))
    ]


def _require_a_reference_date(store: Store, published: PublishedSeries, day: date) -> None:
    if closed := published.calendar.why_closed(day):
        raise InputError(f"{day} is closed ({closed}), so it has no rate. Give a reference date.")
    first = min(published.fixings)
    last = max(
        *published.fixings,
        min(published.next_reference_date, published.latest_reference_date(store.settings.clock())),
    )
    if not first <= day <= last:
        raise InputError(
            f"The reference date must be from {first} to {last}, not {day}. To add more history, use `myor import`."
        )
