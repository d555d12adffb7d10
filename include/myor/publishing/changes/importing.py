"""Loads history from an operator's file."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from myor.document import Document
from myor.errors import InputError, some_of
from myor.publishing.changes.choice import choose, poll_for_change
from myor.publishing.changes.effects import large_moves, worth
from myor.publishing.changes.proposal import Proposal, draft_versions, required_reason
from myor.publishing.current import PublishedSeries
from myor.publishing.daily.state import load_state
from myor.publishing.figures import Fixing, recarried
from myor.rates.definitions import Benchmark
from myor.rates.history import RateHistory
from myor.sources.files.grid import InputFile, input_file
from myor.sources.files.kinds.rates import read_rates
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.store.database import Store

_MOST_WARNINGS = 5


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
    fixings |= {
        day: Fixing.of(day, rate, "carried_forward")
        for day, rate in zip(history.days, history.rates, strict=False)
        if day in history.carried_forward
    }
    # BNM is asked only about the days on which the file changes a rate, ends a hold or contradicts a source.
    disputed = (
        day
        for day in offered.keys() - published.fixings.keys()
        if state.hold(day) or any(each.rate != rates[day] for each in state.candidate_rates(day))
    )
    days = sorted([*contradicted, *disputed])
    polls = [poll_for_change(store, state, days[0], days[-1], patient=False)] if days else []
    choices = [choose(polls[0], day, rates[day]) for day in days]
    theirs = (polls[0].state if polls else state).evidence.candidate_rates
    fixings = recarried(fixings, {**theirs, **{day: [each] for day, each in offered.items()}})
    because = required_reason(reason or f"Imported from {path.name}")
    revision = draft_versions(store, published, fixings, "restatement", because)
    if revision.replaced and not reason:
        raise InputError(
            f"Importing {path.name} changes published values on {len(revision.replaced)} days, so it is a "
            "restatement. See them with --dry-run, then add --reason TEXT."
        )
    overruled = [warning for each in choices for warning in each.warnings]
    warnings = [*overruled[:_MOST_WARNINGS], *large_moves(published, fixings, store.settings.max_move_bp)]
    if len(overruled) > _MOST_WARNINGS:
        warnings.append(f"The file overrules BNM on {len(overruled)} days in all.")
    if history.carried_forward:
        warnings.append(f"The rate is carried forward on {some_of(sorted(history.carried_forward))}.")
    return Proposal(
        f"Import {len(fixings) - len(published.fixings)} new {benchmark.name} rates from {path.name}",
        [revision],
        [kept],
        [event for each in choices for event in each.events],
        warnings=warnings,
        consequences=worth(published, fixings),
        polls=polls,
    )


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
