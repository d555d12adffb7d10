"""What accepted discrepancies explain of a difference from a publisher's figures."""

from dataclasses import dataclass, replace
from functools import cached_property

from myor.oversight.comparison import Comparison, FiguresByDay, compare, computed_figures
from myor.publishing.changes.restate import recarried
from myor.publishing.daily.discrepancies import discrepancies, is_accepted
from myor.publishing.daily.record import Record
from myor.publishing.figures import Fixing
from myor.sources.bnm.replies import SOURCE_NAMES


@dataclass(frozen=True)
class Allowance:
    record: Record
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
        return computed_figures(self.record.published.history(), self.methodology)

    @cached_property
    def _on_their_rates(self) -> list[FiguresByDay]:
        """For each source, since the two may differ from us on different days; and for both together."""
        record, published = self.record, self.record.published
        accepted = [
            each for each in discrepancies(record, record.settings.clock()) if is_accepted(record, each)
        ]
        rates = {(each.reference_date, each.theirs) for each in accepted}
        variants = {
            frozenset(
                (day, rate)
                for day, rate in rates
                if any(
                    each.rate == rate and source in (each.origin, None)
                    for each in record.evidence.offers[day]
                )
            )
            for source in (*SOURCE_NAMES, None)
        }
        return [
            computed_figures(
                replace(
                    published,
                    fixings=recarried(
                        {
                            **published.fixings,
                            **{day: Fixing.of(day, rate, "file") for day, rate in sorted(variant)},
                        }
                    ),
                ).history(),
                self.methodology,
            )
            for variant in variants
            if variant
        ]
