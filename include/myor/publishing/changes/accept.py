"""Accepting a discrepancy: a final day stays as it is, though BNM differs."""

from datetime import date

from myor.errors import InputError, PublicationRefused
from myor.publishing.changes.proposal import DraftVersions, Proposal, required_reason
from myor.publishing.daily.discrepancies import discrepancies, is_accepted
from myor.publishing.daily.evidence import explain_no_rate, rates_among
from myor.publishing.daily.polling import poll
from myor.publishing.daily.state import load_state
from myor.rates.definitions import Benchmark
from myor.store.database import Store
from myor.store.events import Event


def propose_acceptance(store: Store, benchmark: Benchmark, day: date, reason: str | None) -> Proposal:
    reason, name = required_reason(reason), benchmark.name
    state, now = load_state(store, benchmark), store.settings.clock()
    ours = state.published.fixings.get(day)
    if ours is None:
        raise InputError(
            f"No {name} rate is published for {day}. Give a reference date that `myor status` names."
        )
    if not state.is_final(day, now):
        raise PublicationRefused(
            f"{name} for {day} is not final until {store.settings.final_time:%H:%M}, so there is no discrepancy to "
            f"accept yet. Until then `myor republish --benchmark {name}` takes up BNM's rate."
        )
    fresh = poll(store, state, day, day)
    found = [each for each in discrepancies(fresh.state, now) if each.reference_date == day]
    if not found:
        why = f"BNM gives our {ours.rate}%." if rates_among(fresh.answers) else explain_no_rate(fresh.answers)
        raise InputError(
            f"{name} for {day} has no discrepancy to accept. {why} `myor status` lists those there are."
        )
    accepted = [
        Event(
            name,
            each.publication_date,
            "accepted",
            f"The rate for {day} stays at {each.ours}%, though BNM gives {each.theirs}%: {reason}",
            each.key,
            {
                "reference_date": day,
                "ours": each.ours,
                "rate": each.theirs,
                "source": each.source,
                "reason": reason,
            },
        )
        for each in found
        if not is_accepted(state, each)
    ]
    theirs = " and ".join(f"{each.theirs}%" for each in found)
    if not accepted:
        return Proposal(f"It is already accepted that {name} for {day} stays at {ours.rate}%", [])
    return Proposal(
        f"Leave {name} for {day} at {ours.rate}%, though BNM gives {theirs}",
        [DraftVersions.of_nothing(state.published)],
        events=accepted,
        polls=[fresh],
        consequences=["This discrepancy warns no more, and reconciliation allows for it."],
    )
