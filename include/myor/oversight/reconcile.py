"""Compares what we published with BNM's own index and averages, and records the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from myor.errors import InputError, SourceError
from myor.formatting import Row
from myor.oversight.accepted_differences import AcceptedDifferences
from myor.oversight.comparison import Comparison, compare
from myor.publishing.daily.decision import discrepancy_alerts
from myor.publishing.daily.evidence import explain_no_rate
from myor.publishing.daily.polling import poll, save_answers
from myor.publishing.daily.state import load_state
from myor.rates.definitions import Benchmark
from myor.sources.bnm.replies import SOURCE_NAMES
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
    """Compares publication days and records the result. With no span: the last day, and any not yet compared."""
    with store.snapshot():
        record, ours = load_state(store, benchmark), figures_by_day(store, benchmark.name, "bnm")
        published, done = record.published, reconciliations.checked_versions(store, benchmark.name)
    references = {published.publication_date(day): day for day in published.fixings}
    if first or last:
        days = [day for day in references if (first or date.min) <= day <= (last or date.max)]
    else:
        days = [day for day in references if (day, published.versions[day].version) not in done]
        days = sorted({*days, *list(references)[-1:]})
    if not days:
        raise InputError(
            f"No {benchmark.name} publication lies in that span. `myor status` shows the latest."
        )
    asked = [references[day] for day in days]
    fresh = poll(store, record, asked[0], asked[-1], needed=asked)
    answered = {each.reference_date for each in fresh.answers if each.answer != "unknown"}.intersection(asked)
    if not answered:
        account = explain_no_rate(each for each in fresh.answers if each.reference_date == asked[-1])
        raise fresh.responses.failure(f"{account} So nothing was reconciled. Try again later.")
    allowance = AcceptedDifferences(fresh.state, "bnm")

    found: list[Comparison] = []
    with store.locked(benchmark.name):
        # A rate that differs is the usual cause of a mismatch, however old it is.
        if load_state(store, benchmark) == record:
            save_answers(store, fresh, final_only=True)
            for event in discrepancy_alerts(fresh.state, store.settings.clock()):
                events.record(store, event, run_id)
        for day in (each for each in days if references[each] in answered):
            # Where both sources give the same figure it counts once.
            distinct = {
                (each.figure, each.theirs): allowance.applied_to(each)
                for seen in reversed(fresh.responses.on(references[day]))
                for each in compare({day: ours[day]}, {day: seen.figures}, SOURCE_NAMES[seen.source])
            }
            found += distinct.values()
            _record(store, benchmark, day, published.versions[day].version, list(distinct.values()))
        if mismatches := [each for each in found if not each.matches]:
            day = mismatches[-1].date
            key = f"{published.versions[day].version}:{mismatches[-1]}"
            message = mismatch_message(benchmark, mismatches)
            events.record(store, Event(benchmark.name, day, "reconciliation_mismatch", message, key), run_id)
    return found


def reconcile_again(store: Store, benchmark: Benchmark, run_id: str | None = None) -> str:
    """Compares the last day after an acceptance, and says how that went."""
    try:
        found = reconcile_with_bnm(store, benchmark, run_id=run_id)
    except SourceError as error:
        return str(error)
    return (
        f"Reconciled again: {Reconciliation(len(found), [str(each) for each in found if not each.matches])}."
    )


def last_reconciliation(store: Store, version: Row) -> Reconciliation | None:
    row = reconciliations.last_reconciliation(store, version)
    return Reconciliation(**row) if row else None


def mismatch_message(benchmark: Benchmark, mismatches: Sequence[Comparison]) -> str:
    return (
        f"{benchmark.name} is published, but differs from BNM in {len(mismatches)} of its figures. The first: "
        f"{mismatches[0]}. List them with `myor reconcile --benchmark {benchmark.name} --from {mismatches[0].date}`; "
        "the usual cause is a rate carried forward or revised late, which `myor status` then names."
    )


def _record(store: Store, benchmark: Benchmark, day: date, version: int, found: Sequence[Comparison]) -> None:
    mismatches = [str(each) for each in found if not each.matches]
    reconciliations.record(store, benchmark.name, day, version, len(found), mismatches)
