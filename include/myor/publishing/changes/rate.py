"""Today's rate from an operator: entered by hand, or a held rate confirmed."""

from datetime import date, datetime
from decimal import Decimal

from myor.errors import PublicationRefused
from myor.publishing.changes.choice import choose_rate, refuse_an_earlier_days_rate, require_todays_date
from myor.publishing.changes.effects import worth
from myor.publishing.changes.proposal import Proposal, draft_versions, required_reason
from myor.publishing.daily.conflicts import conflict_message, conflicts
from myor.publishing.daily.rules import implausible_move
from myor.publishing.daily.state import BenchmarkState, load_states
from myor.publishing.figures import recarried
from myor.publishing.outcome import command
from myor.rates.definitions import Benchmark
from myor.store.database import Store


def propose_rate(
    store: Store,
    benchmark: Benchmark,
    rate: Decimal | None,
    reason: str | None,
    *,
    confirm: bool = False,
    reference_date: date | None = None,
) -> Proposal:
    """`confirm` vouches for a held rate or a large move. With no `rate` it takes the one rate that is held."""
    reason = required_reason(reason)
    states, now = load_states(store), store.settings.clock()
    state = states[benchmark.name]
    published = state.published
    today, day = now.date(), published.latest_reference_date(now)
    require_todays_date(state, reference_date)
    if found := conflicts(states.values(), now):
        raise PublicationRefused(conflict_message(found))
    _require_an_open_day(state, now, day, confirm)
    choice, fresh = choose_rate(store, state, day, rate, confirm=confirm)
    if confirm and reference_date is None:
        refuse_an_earlier_days_rate(fresh, day, choice.fixing.rate)
    move = implausible_move(published.before(day), choice.fixing.rate, store.settings.max_move_bp)
    if move and not confirm:
        raise PublicationRefused(f"{move}, so it is held. If it is right, add --confirm, or tick Confirm.")
    fixings = recarried({**published.fixings, day: choice.fixing})
    return Proposal(
        f"Publish {benchmark.name} of {today} with {choice.fixing.rate}% for {day}",
        [draft_versions(store, published, fixings, "republication", reason, first=today)],
        events=choice.events,
        polls=[fresh],
        expires_at=published.final_at(today),
        warnings=[*choice.warnings, *([f"{move}."] if move else [])],
        consequences=worth(published, fixings, day),
    )


def _require_an_open_day(state: BenchmarkState, now: datetime, day: date, confirm: bool) -> None:
    published, name, today = state.published, state.name, now.date()

    def restate(which: date) -> str:
        return command("restate", name, which, "--rate R", *["--confirm"] * confirm)

    if not published.fixings:
        raise PublicationRefused(
            f"{name} has no history to go on from. Run `myor publish` or `myor import` first."
        )
    if closed := published.calendar.why_closed(today):
        first = min(published.next_reference_date, day)
        raise PublicationRefused(
            f"{today} is closed ({closed}), so nothing is published today. Use {restate(first)}."
        )
    if published.next_reference_date < day:
        raise PublicationRefused(
            f"{name} has no rate for {published.next_reference_date} yet, and days are published in order. Run "
            f"`myor publish --benchmark {name}`, or give that rate with {restate(published.next_reference_date)}."
        )
    if now >= published.final_at(today) or state.is_final(day, now):
        raise PublicationRefused(
            f"The publication of {today} has been final since {published.final_at(today):%H:%M}, so nothing was "
            f"changed. Use {restate(day)}."
        )
