"""The published days whose rate is not what BNM gives now, and the alerts and messages about them."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from myor.dag_names import RESTATE, named
from myor.publishing.daily.state import BenchmarkState
from myor.publishing.outcome import command
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.store.events import Event

# How a message, a form or the command names a withdrawn rate.
NO_RATE = "none"


class Discrepancy(NamedTuple):
    """`theirs` is None if BNM has withdrawn its rate. `sources` gave theirs, or the withdrawn one.

    `set_aside`: an operator chose our rate over one of those sources. `backed`: the other source gives ours.
    """

    benchmark: str
    reference_date: date
    publication_date: date
    ours: Decimal
    theirs: Decimal | None
    sources: tuple[str, ...]
    is_final: bool
    set_aside: bool = False
    backed: bool = False

    @property
    def key(self) -> str:
        """An acceptance is of these two rates. If either changes, that is another discrepancy."""
        return f"{self.reference_date}:{self.ours}:{self.theirs}"

    @property
    def bnm_rate(self) -> str:
        return NO_RATE if self.theirs is None else str(self.theirs)

    @property
    def summary(self) -> str:
        return "BNM has withdrawn its rate" if self.theirs is None else f"BNM gives {self.theirs}%"

    def message(self, gives: str) -> str:
        name, day = self.benchmark, self.reference_date
        if self.theirs is None and not self.is_final:
            return (
                f"BNM has withdrawn its rate for {name} of {day}. The published {self.ours}% stands, and BNM is asked "
                "again until the day is final. If BNM tells you the right rate, enter it with "
                f"{command('republish', name, day, '--rate R')}."
            )
        if self.theirs is None:
            theirs, mend = "BNM has withdrawn its rate", "carry the previous rate forward in its place"
        else:
            theirs, mend = f"{SOURCE_NAMES[self.sources[0]]} {gives} {self.theirs}%", "take BNM's rate"
        ours = (
            f"the publication of {self.publication_date} is final at"
            if self.is_final
            else "an operator chose"
        )
        return (
            f"{theirs} for {name} of {day}, but {ours} {self.ours}%. This is a discrepancy. To {mend}, run "
            f"{command('restate', name, day)} or {named(RESTATE)}. To keep our rate, run "
            f"{command('accept', name, day, f'--bnm-rate {self.bnm_rate}')}."
        )


def discrepancies(state: BenchmarkState, now: datetime) -> Iterator[Discrepancy]:
    """Oldest first, and one for each rate. Accepted ones are included.

    Before a day is final, another rate from BNM counts only if an operator has overruled it.
    """
    published, evidence = state.published, state.evidence
    for day, ours in published.fixings.items():
        candidates = evidence.candidate_rates.get(day, ())
        if candidates and candidates[0].rate == ours.rate == candidates[-1].rate:
            continue  # nearly every day, so it is worth a quick test
        others = dict.fromkeys(each.rate for each in candidates if each.rate != ours.rate)
        if not others and not state.is_withdrawn(day):
            continue
        which, is_final = (
            (state.name, day, published.publication_date(day), ours.rate),
            state.is_final(day, now),
        )
        if not others:
            yield Discrepancy(
                *which, None, tuple(each.origin for each in evidence.withdrawn_rates[day]), is_final
            )
        for rate in others:
            sources = tuple(each.origin for each in candidates if each.rate == rate)
            set_aside = [state.is_set_aside(day, rate, source) for source in sources]
            if is_final or all(set_aside):
                backed = any(each.rate == ours.rate for each in candidates)
                yield Discrepancy(*which, rate, sources, is_final, any(set_aside), backed)


def is_accepted(state: BenchmarkState, discrepancy: Discrepancy) -> bool:
    """An operator who chose one of BNM's sources has accepted that the other differs."""
    chose_a_source = discrepancy.set_aside and discrepancy.backed
    return chose_a_source or any(
        each.kind == "accepted" and each.key == discrepancy.key for each in state.events
    )


def unaccepted(state: BenchmarkState, now: datetime) -> list[Discrepancy]:
    return [each for each in discrepancies(state, now) if not is_accepted(state, each)]


def discrepancy_alerts(state: BenchmarkState, now: datetime) -> list[Event]:
    """A withdrawal is alerted at once, and every discrepancy when its day is final."""
    alerts = []
    for each in unaccepted(state, now):
        if each.is_final or each.theirs is None:
            day, last = each.reference_date, state.evidence.answers[each.reference_date][each.sources[0]]
            alerts.append(
                Event(
                    state.name,
                    each.publication_date,
                    "late_discrepancy" if each.is_final else "rate_withdrawn",
                    each.message("now gives" if last.answer == "rate" else "last gave"),
                    _alert_key(state, each),
                    {"reference_date": day, "rate": each.theirs, "document": last.document},
                )
            )
    return alerts


def _alert_key(state: BenchmarkState, discrepancy: Discrepancy) -> str:
    """It is news when BNM returns to a rate, and when the other source comes to contradict an operator too."""
    parts: list[object] = [discrepancy.bnm_rate]
    if (times := state.evidence.times_given(discrepancy.reference_date, discrepancy.theirs)) > 1:
        parts.append(times)
    if discrepancy.set_aside or state.published.fixings[discrepancy.reference_date].origin == "manual":
        parts += [discrepancy.ours, *discrepancy.sources]
    return ":".join(map(str, parts))
