"""Accepting a discrepancy: a final day stays as it is, though BNM differs."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from myor.errors import InputError, PublicationRefused, UsageError
from myor.publishing.changes.proposal import DraftVersions, Proposal, required_reason
from myor.publishing.daily.discrepancies import NO_RATE, Discrepancy, discrepancies, is_accepted
from myor.publishing.daily.evidence import explain_no_rate, rates_among
from myor.publishing.daily.polling import poll
from myor.publishing.daily.state import load_state
from myor.rates.definitions import Benchmark
from myor.store.database import Store
from myor.store.events import Event


def propose_acceptance(
    store: Store, benchmark: Benchmark, day: date, reason: str | None, bnm_rate: str | None = None
) -> Proposal:
    """`bnm_rate` is what the operator saw BNM give: a rate, or `none`. Any other discrepancy is not accepted."""
    reason, name = required_reason(reason), benchmark.name
    state, now = load_state(store, benchmark), store.settings.clock()
    ours = state.published.fixings.get(day)
    if ours is None:
        raise InputError(
            f"No {name} rate is published for {day}. Give a reference date that `myor status` names."
        )
    fresh = poll(store, state, day, day)
    found = [each for each in discrepancies(fresh.state, now) if each.reference_date == day]
    if not state.is_final(day, now) and not any(each.set_aside for each in found):
        final_at = state.published.final_at(state.published.publication_date(day))
        raise PublicationRefused(
            f"{name} for {day} is not final until {final_at:%H:%M}, so there is no discrepancy to accept yet. Until "
            f"then `myor republish --benchmark {name} --reference-date {day}` takes up any new rate from BNM."
        )
    if not found:
        why = f"BNM gives our {ours.rate}%." if rates_among(fresh.answers) else explain_no_rate(fresh.answers)
        raise InputError(
            f"{name} for {day} has no discrepancy to accept. {why} `myor status` lists those there are."
        )
    if bnm_rate is not None:
        found = _the_one_seen(found, bnm_rate)
    accepted = [
        Event(
            name,
            each.publication_date,
            "accepted",
            f"The rate for {day} stays at {each.ours}%, though {each.summary}: {reason}",
            each.key,
            {
                "reference_date": day,
                "ours": each.ours,
                "rate": each.theirs,
                "source": each.sources[0],
                "reason": reason,
            },
        )
        for each in found
        if not is_accepted(state, each)
    ]
    if not accepted:
        return Proposal(f"It is already accepted that {name} for {day} stays at {ours.rate}%", [])
    return Proposal(
        f"Leave {name} for {day} at {ours.rate}%, though {' and '.join(each.summary for each in found)}",
        [DraftVersions.of_nothing(state.published)],
        events=accepted,
        polls=[fresh],
        consequences=["This discrepancy warns no more, and reconciliation allows for it."],
    )


def _the_one_seen(found: Sequence[Discrepancy], bnm_rate: str) -> list[Discrepancy]:
    try:
        theirs = None if bnm_rate.casefold() == NO_RATE else Decimal(bnm_rate) + 0
    except ArithmeticError:
        raise UsageError(f"{bnm_rate} is not a rate. Give BNM's rate in percent, or {NO_RATE}.") from None
    if seen := [each for each in found if each.theirs == theirs]:
        return seen
    raise PublicationRefused(
        f"BNM's answer is no longer {bnm_rate}, so nothing was accepted. {found[0].message('gives')}"
    )
