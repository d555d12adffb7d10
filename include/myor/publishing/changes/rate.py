"""Today's rate from an operator: entered by hand, or a held rate confirmed."""

from datetime import date
from decimal import Decimal

from myor.errors import PublicationRefused, UsageError
from myor.publishing.changes.choice import ChosenRate, choose_after_polling, confirm
from myor.publishing.changes.proposal import Proposal, draft_versions, required_reason
from myor.publishing.current import PublishedSeries
from myor.publishing.daily.conflicts import conflict_message, conflicts
from myor.publishing.daily.evidence import explain_no_rate, rates_among
from myor.publishing.daily.polling import poll
from myor.publishing.daily.rules import implausible_move
from myor.publishing.daily.state import BenchmarkState, held_rates, load_states
from myor.publishing.timing import final_at
from myor.rates.definitions import Benchmark
from myor.store.database import Store


def propose_rate(
    store: Store, benchmark: Benchmark, rate: Decimal | None, reason: str | None, *, confirm: bool = False
) -> Proposal:
    """`confirm` vouches for a large move. With no `rate` it takes the one rate that is held."""
    reason = required_reason(reason)
    states, now = load_states(store), store.settings.clock()
    state = states[benchmark.name]
    published = state.published
    today, day = now.date(), published.latest_reference_date(now)
    if found := conflicts(states.values(), now):
        raise PublicationRefused(conflict_message(found))
    _require_an_open_day(store, published, today, day)
    choice = (
        _the_held_rate(store, state, day) if rate is None else choose_after_polling(store, state, day, rate)
    )
    fixing = choice.fixing
    doubt = implausible_move(published.before(day), fixing.rate, store.settings.max_move_bp)
    if doubt and not confirm:
        raise PublicationRefused(f"{doubt}, so it is held. If it is right, add --confirm, or tick Confirm.")
    if doubt:
        _refuse_a_withdrawn_offer(state, day, fixing.rate)
    revision = draft_versions(
        store, published, {**published.fixings, day: fixing}, "republication", reason, first=today
    )
    return Proposal(
        f"Publish {benchmark.name} of {today} with {fixing.rate}% for {day}",
        [revision],
        events=choice.events,
        polls=choice.polls,
        expires_at=final_at(store.settings, today),
        warnings=[f"{doubt}."] if doubt else [],
    )


def _require_an_open_day(store: Store, published: PublishedSeries, today: date, day: date) -> None:
    name = published.benchmark.name
    restate = f"`myor restate --benchmark {name} --reference-date %s --rate R`"
    if closed := published.calendar.why_closed(today):
        raise PublicationRefused(
            f"{today} is closed ({closed}). To change the last publication, use {restate % day}."
        )
    if store.settings.clock() >= final_at(store.settings, today) or published.last_reference_date > day:
        raise PublicationRefused(
            f"The publication of {today} has been final since {store.settings.final_time:%H:%M}, so nothing was "
            f"changed. Use {restate % day}."
        )
    if not published.fixings:
        raise PublicationRefused(
            f"{name} has no history to go on from. Run `myor publish` or `myor import` first."
        )
    if published.next_reference_date < day:
        raise PublicationRefused(
            f"{name} has no rate for {published.next_reference_date} yet, and days are published in order. Run "
            f"`myor publish --benchmark {name}`, or give that rate with {restate % published.next_reference_date}."
        )


def _the_held_rate(store: Store, state: BenchmarkState, day: date) -> ChosenRate:
    hold = state.hold(day)
    if hold is None:
        stored = state.published.fixings.get(day)
        out = f" It is published at {stored.rate}%." if stored else ""
        raise UsageError(
            f"No {state.name} rate is held today, so there is none to confirm.{out} Give the rate."
        )
    rates = sorted(set(held_rates(hold).values()))
    if len(rates) > 1:
        raise UsageError(
            f"The sources disagree ({' and '.join(map(str, rates))}), so give the rate that is right."
        )
    fresh = poll(store, state, day, day)
    choice = confirm(fresh, day, rates[0])
    if not rates_among(fresh.answers):
        raise fresh.responses.failure(
            f"{explain_no_rate(fresh.answers)} So {rates[0]}% cannot be checked again, and nothing was changed. "
            "Try again when BNM answers, or vouch for it yourself with --rate."
        )
    return choice


def _refuse_a_withdrawn_offer(state: BenchmarkState, day: date, rate: Decimal) -> None:
    """BNM may mend a held rate, and the hold end by itself, before the operator acts on its alert."""
    was_held = any(rate in held_rates(each).values() for each in state.holds(day) if each.kind == "held")
    offered = sorted({each.rate for each in state.evidence.candidate_rates.get(day, ())})
    if was_held and offered and rate not in offered:
        raise PublicationRefused(
            f"BNM has taken back {rate}% and gives {' or '.join(f'{each}%' for each in offered)}, so nothing was "
            f"changed. To publish {rate}% all the same, use `myor restate`."
        )
