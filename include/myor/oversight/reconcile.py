"""Compares what we published with BNM's own index and averages, and records the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from myor.errors import InputError, Reported, SourceError, some_of
from myor.formatting import Row
from myor.oversight.accepted_differences import AcceptedDifferences
from myor.oversight.comparison import Comparison, FiguresByDay, compare
from myor.publishing.daily.discrepancies import discrepancy_alerts
from myor.publishing.daily.evidence import explain_no_rate
from myor.publishing.daily.polling import Poll, poll, save_answers
from myor.publishing.daily.state import load_state
from myor.rates.definitions import Benchmark
from myor.sources.bnm.replies import SOURCE_NAMES, BnmRow
from myor.store import events, reconciliations
from myor.store.daily_figures import figures_by_day
from myor.store.database import Store
from myor.store.events import Event


@dataclass(frozen=True)
class Reconciliation:
    compared: int
    mismatches: list[str]

    def __str__(self) -> str:
        if self.mismatches:
            return f"{len(self.mismatches)} of {self.compared} figures differ"
        return f"all {self.compared} figures match" if self.compared else "BNM gave no figures to compare"


def reconcile_with_bnm(
    store: Store,
    benchmark: Benchmark,
    first: date | None = None,
    last: date | None = None,
    run_id: str | None = None,
) -> list[Comparison]:
    """Compares publication days and records the result. With no span: the last day, and any not yet compared.

    The figures match, or differ, or could not be compared. The last raises an error if a source that failed may
    have them, or if an earlier mismatch still stands. Otherwise BNM simply gives none, and the list is empty.
    """
    name = benchmark.name
    with store.snapshot():
        state, ours = load_state(store, benchmark), figures_by_day(store, name, "bnm")
        published, done = state.published, reconciliations.checked_versions(store, name)
        earlier = reconciliations.standing_mismatch(store, name)
    references = {published.publication_date(day): day for day in published.fixings}
    if first or last:
        days = [day for day in references if (first or date.min) <= day <= (last or date.max)]
    else:
        days = [day for day in references if (day, published.versions[day].version) not in done]
        days = sorted({*days, *list(references)[-1:]})
    if not days:
        raise InputError(f"No {name} publication lies in that span. `myor status` shows the latest.")
    fresh = poll(store, state, references[days[0]], references[days[-1]])
    rows = {day: fresh.responses.on(references[day]) for day in days}
    accepted = AcceptedDifferences(fresh.state, "bnm")
    found = {day: _compare_day(day, ours, rows[day], accepted) for day in days}
    mismatches = [each for day in days for each in found[day] if not each.matches]
    later = [day for day in days if earlier and day >= earlier["publication_date"]]
    still_stands = earlier and later and not any(_settles(earlier, found[day], rows[day]) for day in later)
    if still_stands:
        found |= {day: [] for day in later}
    failed = [day for day in days if not found[day] and _may_have_figures(fresh, references[day])]

    with store.locked(name):
        # A rate that differs is the usual cause of a mismatch, however old it is.
        if load_state(store, benchmark) == state and not fresh.clock_error:
            save_answers(store, fresh, final_only=True)
            for event in discrepancy_alerts(fresh.state, store.settings.clock()):
                events.record(store, event, run_id)
        for day in (each for each in days if each not in failed):
            _record(store, benchmark, day, published.versions[day].version, found[day])
        if mismatches:
            day = mismatches[-1].date
            key = f"{published.versions[day].version}:{mismatches[-1]}"
            message = mismatch_message(benchmark, mismatches)
            events.record(store, Event(name, day, "reconciliation_mismatch", message, key), run_id)
    stands = f" The earlier mismatch stands: {earlier['mismatches'][0]}." if earlier and still_stands else ""
    if failed and not mismatches:
        why = explain_no_rate(each for each in fresh.answers if each.reference_date == references[failed[-1]])
        raise fresh.responses.failure(
            f"{name} could not be compared with BNM, so nothing was reconciled for {some_of(failed)}. {why}{stands} "
            "Try again later."
        )
    if stands and not mismatches:
        raise Reported(
            f"{name} could not be compared with BNM, which does not give the figure that differed.{stands}"
        )
    return [each for day in days for each in found[day]]


def _compare_day(
    day: date, ours: FiguresByDay, rows: Sequence[BnmRow], accepted: AcceptedDifferences
) -> list[Comparison]:
    """Where both sources give the same figure it counts once."""
    distinct = {
        (each.figure, each.theirs): accepted.applied_to(each)
        for row in reversed(rows)
        for each in compare({day: ours[day]}, {day: row.figures}, SOURCE_NAMES[row.source])
    }
    return list(distinct.values())


def _settles(earlier: Row, found: Sequence[Comparison], rows: Sequence[BnmRow]) -> bool:
    """A new mismatch replaces the earlier. A match must be of the same figures, with the same source answering."""
    return not all(each.matches for each in found) or all(
        any(text.startswith(f"{each.figure} on ") for each in found)
        and any(SOURCE_NAMES[row.source] in text for row in rows)
        for text in earlier["mismatches"]
    )


def _may_have_figures(fresh: Poll, day: date) -> bool:
    """Whether a source failed to answer for a date on which BNM's series had begun."""
    failed = any(day not in each.covered for each in fresh.responses.by_source) or all(
        each.answer == "unknown" for each in fresh.answers if each.reference_date == day
    )
    return failed and day >= fresh.state.published.benchmark.required_feed.first_date


def reconcile_again(store: Store, benchmark: Benchmark, run_id: str | None = None) -> str:
    """Compares the last day after an operator's change, and says how that went."""
    try:
        found = reconcile_with_bnm(store, benchmark, run_id=run_id)
    except (SourceError, Reported) as error:
        return str(error)
    return (
        f"Reconciled again: {Reconciliation(len(found), [str(each) for each in found if not each.matches])}."
    )


def last_reconciliation(store: Store, version: Row) -> Reconciliation | None:
    """The mismatch that stands, of whichever day, or else this version's last comparison."""
    row = reconciliations.standing_mismatch(store, version["benchmark"])
    row = row or reconciliations.last_reconciliation(store, version)
    return Reconciliation(row["compared"], row["mismatches"]) if row else None


def mismatch_message(benchmark: Benchmark, mismatches: Sequence[Comparison]) -> str:
    return (
        f"{benchmark.name} is published, but {len(mismatches)} of its figures differ from BNM's. The first: "
        f"{mismatches[0]}. List them with `myor reconcile --benchmark {benchmark.name} --from {mismatches[0].date}`. "
        "The usual cause is a rate that was carried forward or revised late. `myor status` then names that rate."
    )


def _record(store: Store, benchmark: Benchmark, day: date, version: int, found: Sequence[Comparison]) -> None:
    mismatches = [str(each) for each in found if not each.matches]
    reconciliations.record(store, benchmark.name, day, version, len(found), mismatches)
