"""Compares a publisher's file with our figures, and accounts for each of its columns."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

from myor.errors import InputError, some_of
from myor.oversight.comparison import Comparison, FiguresByDay, compare
from myor.rates.definitions import Benchmark
from myor.sources.files.grid import quoted
from myor.sources.files.kinds.figures import FigureFile
from myor.sources.files.tables.roles import listed

SHIFTS = {1: "one business day later", -1: "one business day earlier"}


@dataclass(frozen=True)
class FileComparison:
    methodology: str
    comparisons: list[Comparison]
    notes: Sequence[str]
    warnings: Sequence[str]


def compare_file(
    name: str,
    file: FigureFile,
    benchmark: Benchmark,
    ours: Callable[[str], FiguresByDay],
    methodology: str | None,
) -> FileComparison:
    """`ours` gives our figures under a methodology. Without `methodology`, the one that fits best is used."""
    ours = cache(ours)
    names = [benchmark.methodology(methodology).name] if methodology else list(benchmark.methodologies)
    under = {each: compare(ours(each), file, name) for each in names}
    best = max(under, key=lambda each: (_matching(under[each]), len(under[each])))
    found = under[best]
    hints = list(_better_fit(file, benchmark, ours, best, _matching(found)))
    if not found:
        advice = hints[0] if hints else "Check the benchmark and the span."
        raise InputError(f"None of the figures in {name} is for a day that we have. {advice}")
    compared = {each.figure for each in found}
    placed = [
        f"{quoted(header)} as {figure}" for figure, header in file.headers.items() if figure in compared
    ]
    dated = f"the business day after {quoted(file.date_header)}" if file.moved else quoted(file.date_header)
    notes = [f"Compared under the {best} methodology, for {dated}: {some_of(placed, most=30)}."]
    notes += _set_aside(file)
    return FileComparison(best, found, notes, [*_uncompared_columns(file, found, benchmark, best), *hints])


def _set_aside(file: FigureFile) -> Iterator[str]:
    if file.rate_header:
        yield f"Not compared: {quoted(file.rate_header)}, the daily rate."
    if file.ignored:
        yield f"Not compared, as you asked: {listed(file.ignored)}."


def _uncompared_columns(
    file: FigureFile, found: Sequence[Comparison], benchmark: Benchmark, methodology: str
) -> Iterator[str]:
    roles = ("index", *benchmark.methodology(methodology).tenors)
    if file.unplaced:
        yield (
            f"Not compared, because the header is not known: {listed(file.unplaced)}. Place a column with "
            f"--column ROLE=HEADER, as one of {', '.join(roles)}, or set it aside with --ignore-column HEADER."
        )
    unmet = file.headers.keys() - {each.figure for each in found}
    reasons = {f"{methodology} has no such tenor": False, "no day has both their figure and ours": True}
    for reason, has_role in reasons.items():
        if headers := [
            header for role, header in file.headers.items() if role in unmet and (role in roles) == has_role
        ]:
            yield f"Not compared, because {reason}: {listed(headers)}."
    if skipped := sum(map(len, file.values())) - len(found):
        yield f"{skipped} of the file's figures have none of ours to compare with."


def _better_fit(
    file: FigureFile, benchmark: Benchmark, ours: Callable[[str], FiguresByDay], used: str, matching: int
) -> Iterator[str]:
    """Says so if most figures would match on the next or last day, or under another methodology."""
    if matching == sum(map(len, file.values())):
        return
    trials = {
        (name, shift): compare(ours(name), _shifted(file, sorted(ours(name)), shift), "")
        for shift in (0, *SHIFTS)
        for name in sorted(benchmark.methodologies, key=lambda name: name != used)
    }
    (name, shift), found = max(trials.items(), key=lambda trial: _matching(trial[1]))
    if _matching(found) <= max(matching, len(found) / 2):
        return
    changes, flags = [], []
    if shift:
        changes.append(f"if they were dated {SHIFTS[shift]}")
        if (
            benchmark.calendar == "kuala_lumpur"
            and file.moved == (shift < 0)
            and not file.headed_as_publication
        ):
            role = "publication_date" if file.moved else "reference_date"
            flags.append(f"--column {role}={quoted(file.date_header)}")
    if name != used:
        changes.append(f"under the {name} methodology")
        flags.append(f"--methodology {name}")
    advice = (
        f"Try {' '.join(flags)}" if len(flags) == len(changes) else "Check which day the file's dates mean."
    )
    yield f"{_matching(found)} of {len(found)} figures would match {' and '.join(changes)}. {advice}"


def _shifted(figures: FiguresByDay, days: Sequence[date], shift: int) -> FiguresByDay:
    """Each day's figures on the next of `days`, or on the one before."""
    if not shift:
        return figures
    places = {day: bisect_right(days, day) if shift > 0 else bisect_left(days, day) - 1 for day in figures}
    return {days[at]: figures[day] for day, at in places.items() if 0 <= at < len(days)}


def _matching(comparisons: Sequence[Comparison]) -> int:
    return sum(each.matches for each in comparisons)
