"""Compares our figures with a publisher's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from myor.cells import Row
from myor.errors import InputError
from myor.publishing.history import load_published
from myor.rates.definitions import Benchmark
from myor.rates.exact import plain, round_ratio
from myor.rates.history import RateHistory
from myor.rates.index import compute_index
from myor.rates.term_rates import term_rates
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.sources.bnm.survey import ask_bnm
from myor.store import events
from myor.store.database import Store
from myor.store.events import Event

FiguresByDay = Mapping[date, Mapping[str, Decimal]]


@dataclass(frozen=True)
class Comparison:
    date: date
    figure: str
    ours: Decimal
    theirs: Decimal
    source: str

    @property
    def matches(self) -> bool:
        return self.ours == self.theirs

    def __str__(self) -> str:
        return f"{self.figure} on {self.date} is {plain(self.theirs)} in {self.source}, and ours is {plain(self.ours)}"


@dataclass(frozen=True)
class Reconciliation:
    compared: int
    mismatches: list[str]

    def __str__(self) -> str:
        if self.mismatches:
            return f"{len(self.mismatches)} of {self.compared} figures differ"
        return f"all {self.compared} figures match" if self.compared else "BNM gave no figures to compare"


def compare(ours: FiguresByDay, theirs: FiguresByDay, source: str) -> list[Comparison]:
    """Each of their figures that we have too. A blank on either side is no mismatch."""
    return [
        Comparison(day, name, _at_their_precision(ours[day], name, value), value, source)
        for day in sorted(ours.keys() & theirs.keys())
        for name, value in theirs[day].items()
        if name in ours[day]
    ]


def _at_their_precision(ours: Mapping[str, Decimal], name: str, theirs: Decimal) -> Decimal:
    """As shown, unless they give the index to more decimals than are shown."""
    places = -int(theirs.as_tuple().exponent)
    if name == "index" and places > -int(ours[name].as_tuple().exponent) and theirs != ours[name]:
        return round_ratio(*ours["index_full"].as_integer_ratio(), places)
    return ours[name]


def published_figures(store: Store, benchmark: Benchmark, methodology: str) -> FiguresByDay:
    _, rows = store.table(
        """SELECT index_date, figure, number FROM published.indexes,
               LATERAL (VALUES ('index', value), ('index_full', value_full)) AS both_values (figure, number)
           WHERE (benchmark, methodology) = %s AND method = 'plain'
           UNION ALL
           SELECT publication_date, tenor, rate FROM published.term_rates WHERE (benchmark, methodology) = %s""",
        *[(benchmark.name, methodology)] * 2,
    )
    figures: dict[date, dict[str, Decimal]] = {}
    for day, name, value in rows:
        figures.setdefault(day, {})[name] = value
    return figures


def computed_figures(history: RateHistory, methodology: str) -> FiguresByDay:
    index = compute_index(history, methodology)
    return {
        value.date: {"index": value.value, "index_full": value.value_full}
        | {tenor: term.rate for tenor, term in term_rates(index, value.date).items()}
        for value in index.values()
    }


def reconcile_with_bnm(
    store: Store,
    benchmark: Benchmark,
    first: date | None = None,
    last: date | None = None,
    run_id: str | None = None,
) -> list[Comparison]:
    """Compares publication days and records the result. With no span: the last day, and any not yet compared."""
    with store.snapshot():
        published, ours = load_published(store, benchmark), published_figures(store, benchmark, "bnm")
        _, checked = store.table(
            "SELECT publication_date, version FROM ledger.reconciliations WHERE benchmark = %s",
            benchmark.name,
        )
    references = {published.publication_date(day): day for day in published.fixings}
    if first or last:
        days = [day for day in references if (first or date.min) <= day <= (last or date.max)]
    else:
        done = set(checked)
        days = [day for day in references if (day, published.versions[day].version) not in done]
        days = sorted({*days, *list(references)[-1:]})
    if not days:
        raise InputError(
            f"No {benchmark.name} publication lies in that span. `myor status` shows the latest."
        )
    survey = ask_bnm(
        store.settings, benchmark, references[days[0]], references[days[-1]], accept_replay=store.rehearsal
    )
    if not survey.answers:
        raise survey.failure("So nothing was reconciled. Try again later.")

    found: list[Comparison] = []
    with store.locked(f"reconcile {benchmark.name}"):
        for day in filter(lambda day: survey.covers(references[day]), days):
            # Where both sources give the same figure it counts once.
            distinct = {
                (each.figure, each.theirs): each
                for seen in reversed(survey.on(references[day]))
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


def last_reconciliation(store: Store, version: Row) -> Reconciliation | None:
    rows = store.rows(
        """SELECT compared, mismatches FROM ledger.reconciliations WHERE (benchmark, publication_date, version) = %s
           ORDER BY reconciliation_id DESC LIMIT 1""",
        tuple(version[name] for name in ("benchmark", "publication_date", "version")),
    )
    return Reconciliation(**rows[0]) if rows else None


def mismatch_message(benchmark: Benchmark, mismatches: Sequence[Comparison]) -> str:
    return (
        f"{benchmark.name} is published, but differs from BNM in {len(mismatches)} of its figures. The first: "
        f"{mismatches[0]}. List them with `myor reconcile --benchmark {benchmark.name} --from {mismatches[0].date}`; "
        "the usual cause is a rate carried forward or revised late, which `myor restate` mends."
    )


def _record(store: Store, benchmark: Benchmark, day: date, version: int, found: Sequence[Comparison]) -> None:
    store.execute(
        """INSERT INTO ledger.reconciliations (benchmark, publication_date, version, compared, mismatches, checked_at)
           VALUES (%s, %s, %s, %s, %s, %s)""",
        benchmark.name,
        day,
        version,
        len(found),
        [str(each) for each in found if not each.matches],
        store.settings.clock(),
    )
