"""The final days whose rate is not the one that BNM gives."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from myor.publishing.daily.state import BenchmarkState
from myor.sources.bnm.replies import SOURCE_NAMES


class Discrepancy(NamedTuple):
    """`set_aside`: an operator chose our rate knowing this one. `backed`: the other source gives ours."""

    benchmark: str
    reference_date: date
    publication_date: date
    ours: Decimal
    theirs: Decimal
    source: str
    set_aside: bool
    backed: bool

    @property
    def key(self) -> str:
        """An acceptance is of these two rates. If either changes, that is another discrepancy."""
        return f"{self.reference_date}:{self.ours}:{self.theirs}"

    def message(self, gives: str) -> str:
        which = f'--benchmark {self.benchmark} --reference-date {self.reference_date} --reason "..."'
        return (
            f"{SOURCE_NAMES[self.source]} {gives} {self.theirs}% for {self.benchmark} of {self.reference_date}, but "
            f"the publication of {self.publication_date} is final at {self.ours}%, so nothing was changed. "
            f"To mend this discrepancy, run `myor restate {which}` or the DAG myor_restate. To leave it, run "
            f"`myor accept {which}`."
        )


def discrepancies(state: BenchmarkState, now: datetime) -> Iterator[Discrepancy]:
    """Oldest first, and one for each rate, by the sources' last known answers. Accepted ones are included."""
    for day, ours in state.published.fixings.items():
        candidate_rates = state.evidence.candidate_rates.get(day, ())
        others = {each.rate: each for each in reversed(candidate_rates) if each.rate != ours.rate}
        for each in others.values() if others and state.is_final(day, now) else ():
            set_aside = state.is_set_aside(day, each.rate, each.origin)
            backed = any(other.rate == ours.rate for other in candidate_rates)
            published_on = state.published.publication_date(day)
            yield Discrepancy(
                state.name, day, published_on, ours.rate, each.rate, each.origin, set_aside, backed
            )


def is_accepted(state: BenchmarkState, discrepancy: Discrepancy) -> bool:
    """An operator who chose one of BNM's sources has accepted that the other differs."""
    chose_a_source = discrepancy.set_aside and discrepancy.backed
    return chose_a_source or any(
        each.kind == "accepted" and each.key == discrepancy.key for each in state.events
    )


def unaccepted(state: BenchmarkState, now: datetime) -> list[Discrepancy]:
    return [each for each in discrepancies(state, now) if not is_accepted(state, each)]
