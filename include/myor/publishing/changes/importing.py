"""Loads history from an operator's file."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from myor.document import Document
from myor.errors import InputError, some_of
from myor.publishing.changes.choice import choose
from myor.publishing.changes.proposal import Proposal, draft_versions, required_reason
from myor.publishing.changes.restate import large_moves, recarried
from myor.publishing.current import PublishedSeries
from myor.publishing.daily.state import load_state
from myor.publishing.figures import Fixing
from myor.rates.definitions import Benchmark
from myor.rates.history import RateHistory
from myor.sources.files.grid import InputFile, input_file
from myor.sources.files.kinds.rates import read_rates
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.store.database import Store


def propose_import(
    store: Store,
    benchmark: Benchmark,
    path: Path,
    reason: str | None,
    *,
    options: ReadingOptions = DEFAULT_OPTIONS,
    overwrite: bool = False,
    carry_forward: bool = False,
) -> Proposal:
    """A reason is required only where published values change."""
    kept = Document(path.name, input_file(path).read())
    read = read_rates(InputFile(str(path), kept.body), benchmark, options, with_volumes=True)
    state = load_state(store, benchmark)
    published = state.published
    latest = published.latest_reference_date(store.settings.clock())
    if max(read.rates) > latest:
        raise InputError(
            f"{path.name} has a rate for {max(read.rates)}, but the latest that can have been published is for "
            f"{latest}. Remove the later rows, or check that the dates are reference dates."
        )
    offered = {
        day: Fixing.of(day, rate, "file", read.volumes.get(day), kept.sha256)
        for day, rate in read.rates.items()
    }
    contradicted = _contradicted(published, offered, overwrite)
    fixings = {**offered, **published.fixings, **{day: offered[day] for day in contradicted}}
    rates = {day: each.rate for day, each in fixings.items()}
    history = RateHistory.of(benchmark, rates, calendar=published.calendar, carry_forward=carry_forward)
    fixings = recarried(
        fixings
        | {
            day: Fixing.of(day, rate, "carried_forward")
            for day, rate in zip(history.days, history.rates, strict=False)
            if day in history.carried_forward
        }
    )
    because = required_reason(reason or f"Imported from {path.name}")
    revision = draft_versions(store, published, fixings, "restatement", because)
    if revision.replaced and not reason:
        raise InputError(
            f"Importing {path.name} changes published values on {len(revision.replaced)} days, so it is a "
            "restatement. See them with --dry-run, then add --reason TEXT."
        )
    warnings = large_moves(store.settings, published, fixings)
    if history.carried_forward:
        warnings.append(f"The rate is carried forward on {some_of(sorted(history.carried_forward))}.")
    set_aside = [event for day in contradicted for event in choose(state, day, rates[day]).events]
    title = f"Import {len(fixings) - len(published.fixings)} new {benchmark.name} rates from {path.name}"
    return Proposal(title, [revision], [kept], set_aside, warnings=warnings)


def _contradicted(published: PublishedSeries, offered: Mapping[date, Fixing], overwrite: bool) -> list[date]:
    stored = published.fixings
    days = [day for day in offered if day in stored and offered[day].rate != stored[day].rate]
    if days and not overwrite:
        listed = some_of(
            f"{day} ({offered[day].rate} in the file, {stored[day].rate} published)" for day in days
        )
        raise InputError(
            f"The file contradicts published rates: {listed}. Nothing was imported. "
            "Correct the file, or restate those days with --overwrite and --reason."
        )
    return days
