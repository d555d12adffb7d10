"""What accepted discrepancies explain of a difference from a publisher's figures."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property

from myor.oversight.comparison import Comparison, FiguresByDay, compare, computed_figures
from myor.publishing.daily.discrepancies import discrepancies, is_accepted
from myor.publishing.daily.state import BenchmarkState
from myor.publishing.figures import Fixing, recarried
from myor.sources.bnm.replies import SOURCE_NAMES


@dataclass(frozen=True)
class AcceptedDifferences:
    state: BenchmarkState
    methodology: str

    def applied_to(self, found: Comparison) -> Comparison:
        """Compares again on BNM's rates for the accepted days, so that only another difference remains."""
        if found.matches or not self._on_their_rates:
            return found
        ours, *others = (
            compare(figures, {found.date: {found.figure: found.theirs}}, found.source)
            for figures in (self._on_our_rates, *self._on_their_rates)
        )
        # A stored figure that does not follow from our own rates is no accepted difference.
        if [each.ours for each in ours] != [found.ours]:
            return found
        return next((each for again in others for each in again if each.matches), found)

    @cached_property
    def _on_our_rates(self) -> FiguresByDay:
        return computed_figures(self.state.published.history(), self.methodology)

    @cached_property
    def _on_their_rates(self) -> list[FiguresByDay]:
        """For each source, since the two may differ from us on different days; and for both together."""
        state, published = self.state, self.state.published
        accepted = [each for each in discrepancies(state, state.settings.clock()) if is_accepted(state, each)]
        rates = {(each.reference_date, each.theirs) for each in accepted if each.theirs is not None}
        withdrawn = {each.reference_date for each in accepted if each.theirs is None}
        variants = {
            frozenset(
                (day, rate)
                for day, rate in rates
                if any(
                    each.rate == rate and source in (each.origin, None)
                    for each in state.evidence.candidate_rates[day]
                )
            )
            for source in (*SOURCE_NAMES, None)
        }
        series = (self._their_fixings(dict(sorted(variant)), withdrawn) for variant in variants)
        return [
            computed_figures(replace(published, fixings=fixings).history(), self.methodology)
            for fixings in series
            if any(each.rate != published.fixings[day].rate for day, each in fixings.items())
        ]

    def _their_fixings(self, accepted: Mapping[date, Decimal], withdrawn: set[date]) -> dict[date, Fixing]:
        """BNM repeats its own previous rate only where it has none, whatever we published in its place."""
        published, evidence = self.state.published, self.state.evidence
        fixings = {}
        for day, ours in published.fixings.items():
            has_none = day in withdrawn or (
                day not in published.bnm_dates
                and day in evidence.last_answers
                and day not in evidence.candidate_rates
            )
            fixings[day] = Fixing.of(
                day, accepted.get(day, ours.rate), "carried_forward" if has_none else "file"
            )
        return recarried(fixings)
