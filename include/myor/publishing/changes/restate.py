"""Restatement, the one way to change a final day: on an operator's rate, on BNM's, or by recalculating."""

from datetime import date
from decimal import Decimal

from myor.errors import InputError, PublicationRefused, UsageError
from myor.publishing.changes.choice import ChosenRate, choose_rate, open_hold, poll_for_change
from myor.publishing.changes.effects import large_moves, worth
from myor.publishing.changes.proposal import DraftVersions, Proposal, draft_versions, required_reason
from myor.publishing.current import PublishedSeries
from myor.publishing.daily.evidence import explain_no_rate, rates_among
from myor.publishing.daily.polling import Poll
from myor.publishing.daily.state import BenchmarkState, load_state
from myor.publishing.figures import recarried
from myor.publishing.outcome import command
from myor.rates.definitions import Benchmark
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.store.database import Store


def propose_restatement(
    store: Store,
    benchmark: Benchmark,
    reason: str | None,
    day: date | None = None,
    rate: Decimal | None = None,
    *,
    confirm: bool = False,
) -> Proposal:
    """With no `day` it only recalculates. With no `rate` it takes BNM's present rate for that day.

    `confirm` says that the rate is meant to be BNM's, so it is refused if BNM has replaced it.
    """
    reason, name = required_reason(reason), benchmark.name
    state = load_state(store, benchmark)
    published = state.published
    if not published.fixings:
        if day and rate is not None and state.hold(day):
            return _settle_for_the_first_load(store, state, day, rate)
        raise PublicationRefused(
            f"No {name} is published yet, so there is nothing to restate. Run `myor publish` or `myor import` first."
        )
    if day is None:
        if rate is not None:
            raise UsageError("A rate needs the day that it is for. Add --reference-date.")
        revision = draft_versions(store, published, published.fixings, "restatement", reason)
        return Proposal(f"Recalculate all of {name} on the published rates", [revision])

    _require_a_reference_date(store, published, day)
    if rate is None:
        fresh = poll_for_change(store, state, day, day, patient=True)
        choice = _bnms_present_rate(fresh, day)
    else:
        choice, fresh = choose_rate(store, state, day, rate, confirm=confirm)
    fixings = recarried({**published.fixings, day: choice.fixing}, fresh.state.evidence.candidate_rates)
    held_up = day not in published.fixings and day < published.latest_reference_date(store.settings.clock())
    waiting = [f"The days of {name} that were waiting for this one are then published from BNM."]
    return Proposal(
        f"Restate {name} with {choice.fixing.rate}% for {day}",
        [draft_versions(store, published, fixings, "restatement", reason)],
        events=choice.events,
        polls=[fresh],
        warnings=[*choice.warnings, *large_moves(published, fixings, store.settings.max_move_bp)],
        consequences=[*worth(published, fixings, day), *(waiting if held_up else [])],
        resumes=[name] if held_up else [],
    )


def _settle_for_the_first_load(store: Store, state: BenchmarkState, day: date, rate: Decimal) -> Proposal:
    """One disputed date holds up the whole of a first history."""
    choice, fresh = choose_rate(store, state, day, rate, confirm=True)
    if choice.fixing.origin == "manual":
        raise InputError(
            f"Neither source gives {rate}% for {day}. Choose one of theirs, or use `myor import`."
        )
    return Proposal(
        f"Take {choice.fixing.rate}% for {state.name} of {day}",
        [DraftVersions.of_nothing(state.published)],
        events=choice.events,
        polls=[fresh],
        warnings=choice.warnings,
        consequences=[f"The history of {state.name} is then loaded from BNM."],
        resumes=[state.name],
    )


def _bnms_present_rate(fresh: Poll, day: date) -> ChosenRate:
    state, answers = fresh.state, [each for each in fresh.answers if each.reference_date == day]
    given, stored = rates_among(answers), state.published.fixings.get(day)
    with_a_rate = command("restate", state.name, day, "--rate R")
    if state.is_withdrawn(day) and (previous := state.published.before(day)):
        warning = (
            f"BNM has withdrawn its rate for {day}, so {previous.rate}% is carried forward in its place."
        )
        return ChosenRate(previous.carried_to(day), state.release(day), [warning])
    if not given and any(each.answer == "none" for each in answers):
        raise InputError(f"{explain_no_rate(answers)} Give the rate with {with_a_rate}.")
    if not given:
        raise fresh.responses.failure(
            f"{explain_no_rate(answers)} So BNM's rate for {day} is unknown, and nothing was changed. Try again later."
        )
    rates = state.evidence.candidate_rates[day]
    others = [each for each in rates if each.rate != given[0].rate]
    # Outside a hold, a source that does not answer now may simply not have seen a revision.
    if others and (len(given) > 1 or open_hold(state, day)):
        raise PublicationRefused(
            f"BNM's API gives {rates[0].rate}% for {day} but its portal {rates[1].rate}%, so nothing was changed. "
            f"Give the right one with {with_a_rate}."
        )
    warnings = [
        f"{SOURCE_NAMES[each.origin]} last gave {each.rate}% for {day}, and does not confirm {given[0].rate}%."
        for each in others
    ]
    is_published = stored and stored.origin != "carried_forward" and stored.rate == given[0].rate
    return ChosenRate(stored if stored and is_published else given[0], state.release(day), warnings)


def _require_a_reference_date(store: Store, published: PublishedSeries, day: date) -> None:
    if closed := published.calendar.why_closed(day):
        raise InputError(f"{day} is closed ({closed}), so it has no rate. Give a reference date.")
    first = min(published.fixings)
    last = max(
        *published.fixings,
        min(published.next_reference_date, published.latest_reference_date(store.settings.clock())),
    )
    if last < day <= published.latest_reference_date(store.settings.clock()):
        raise InputError(
            f"The reference date must be from {first} to {last}, not {day}, because days are published in order. "
            f"Run `myor publish --benchmark {published.benchmark.name}`, which says what {last} is waiting for."
        )
    if not first <= day <= last:
        more = " To add earlier history, use `myor import`." if day < first else ""
        raise InputError(f"The reference date must be from {first} to {last}, not {day}.{more}")
