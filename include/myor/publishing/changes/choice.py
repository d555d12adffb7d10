"""An operator's choice of a rate: what it sets aside, and the poll that is needed to end a hold."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from myor.errors import InputError, PublicationRefused
from myor.publishing.daily.evidence import rates_among
from myor.publishing.daily.polling import Poll, poll
from myor.publishing.daily.state import BenchmarkState, held_rates
from myor.publishing.figures import Fixing
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.store.database import Store
from myor.store.events import Event


class ChosenRate(NamedTuple):
    """Without `events`, which record the rates set aside, the next poll would put BNM's straight back."""

    fixing: Fixing
    events: Sequence[Event]
    polls: Sequence[Poll] = ()


def choose(state: BenchmarkState, day: date, rate: Decimal) -> ChosenRate:
    published = state.published
    if fault := published.benchmark.rate_fault(rate):
        raise InputError(f"{fault}. Give the rate in percent, such as 2.75.")
    stored = [published.fixings[day]] if published.has_own_rate(day) else []
    candidate_rates = state.evidence.candidate_rates.get(day, [])
    proven = [each for each in candidate_rates if each.document]
    chosen = next((each for each in [*stored, *proven] if each.rate == rate), Fixing.of(day, rate, "manual"))
    # A published rate is set aside whichever source repeats it, and any other only from the source that gave it.
    sources: list[tuple[Decimal, str | None]] = [
        (each.rate, None) for each in stored if each.origin != "manual"
    ]
    sources += [(each.rate, each.origin) for each in candidate_rates if (each.rate, None) not in sources]
    set_aside = [
        Event(
            state.name,
            published.publication_date(day),
            "overruled",
            f"An operator chose {chosen.rate}% over {other}%.",
            key=f"{chosen.rate}:{other}:{source}",
            detail={"reference_date": day, "rate": other, "source": source, "chosen": chosen.rate},
        )
        for other, source in sources
        if other != rate
    ]
    return ChosenRate(chosen, [*set_aside, *state.release(day)])


def choose_after_polling(store: Store, state: BenchmarkState, day: date, rate: Decimal) -> ChosenRate:
    """Where the day is held, BNM must still give what the operator saw."""
    if not state.hold(day):
        return choose(state, day, rate)
    return confirm(poll(store, state, day, day), day, rate)


def confirm(fresh: Poll, day: date, rate: Decimal) -> ChosenRate:
    state, hold = fresh.state, fresh.state.hold(day)
    held = set(held_rates(hold).values()) if hold else set()
    offered = {each.rate for each in state.evidence.candidate_rates.get(day, ())}
    if offered not in (held, {rate}):
        was = " or ".join(f"{each}%" for each in sorted(held))
        raise PublicationRefused(
            f"{state.name} for {day} was held at {was}, but {what_bnm_gives(fresh, day)}, so nothing was changed. "
            f"Run `myor publish --benchmark {state.name}`, which publishes that or says what is still in doubt."
        )
    return choose(state, day, rate)._replace(polls=[fresh])


def what_bnm_gives(fresh: Poll, day: date) -> str:
    given = rates_among(each for each in fresh.answers if each.reference_date == day)
    return (
        " and ".join(f"{SOURCE_NAMES[each.origin]} now gives {each.rate}%" for each in given)
        or "BNM now gives no rate"
    )
