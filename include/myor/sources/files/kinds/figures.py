"""A publisher's index values and term rates, to compare with ours."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from myor.errors import InputError
from myor.rates.definitions import Benchmark
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.grid import Source, words_of
from myor.sources.files.kinds.series import (
    NO_RATE,
    PUBLICATION_WORDS,
    name_pattern,
    rate_column,
    read_series,
    rows_of,
)
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.sources.files.tables.refusals import columns_found

INDEX = "index"
UNITS = {"D": "d|days?|hari", "W": "w|wk|weeks?|minggu", "M": "m|mo|mths?|months?|bulan"}
COUNTS = {"1": "one|satu", "2": "two|dua", "3": "three|tiga", "6": "six|enam", "9": "nine", "12": "twelve"}
SAME_SPANS = {"1W": "7 ?(d|days?|hari)", "12M": "(1|one) ?(y|yr|year|tahun)"}


@dataclass(frozen=True, eq=False)
class FigureFile(Mapping[date, Mapping[str, Decimal]]):
    """The figures by the date that they belong to, oldest first, then by "index" or a tenor such as "1M".

    `headers` has the header of each figure that has a column, and `date_header` that of the dates.
    `moved` is whether those were taken for reference dates, so that the figures went to the next business day.
    """

    figures: dict[date, dict[str, Decimal]]
    headers: dict[str, str]
    date_header: str
    moved: bool
    rate_header: str | None
    unplaced: Sequence[str]
    ignored: Sequence[str]

    @property
    def headed_as_publication(self) -> bool:
        """No flag can make such a column the reference date."""
        return bool(re.search(PUBLICATION_WORDS, words_of(self.date_header)))

    def __getitem__(self, day: date) -> Mapping[str, Decimal]:
        return self.figures[day]

    def __iter__(self) -> Iterator[date]:
        return iter(self.figures)

    def __len__(self) -> int:
        return len(self.figures)


def read_published_figures(
    path: Source, benchmark: Benchmark, options: ReadingOptions = DEFAULT_OPTIONS
) -> FigureFile:
    """Only the tenors of the benchmark's methodologies are read, and an empty cell is left out.

    In BNM's tables a row's figures belong to the business day after its rate's reference date.
    """
    tenors = dict.fromkeys(tenor for rules in benchmark.methodologies.values() for tenor in rules.tenors)
    figures = [_index_column(benchmark), *(_tenor_column(tenor, benchmark, tenors) for tenor in tenors)]
    # As text, because the rate only shows what the dates mean.
    rate = replace(rate_column(benchmark, required=False), kind=Kind.TEXT)
    table = read_series(path, benchmark, [*figures, rate], options)
    moved = False
    published: dict[date, dict[str, Decimal]] = {}
    faults: list[tuple[int, str]] = []
    for line, (dated, reference, publication, *values, _), row_faults in rows_of(table, benchmark):
        faults += [(line, fault) for fault in row_faults]
        found = {
            column.name: value for column, value in zip(figures, values, strict=True) if value is not None
        }
        if row_faults or not found:
            continue
        day = publication or reference or dated
        if benchmark.calendar == "kuala_lumpur" and not publication and (reference or table.has(rate.name)):
            day, moved = KUALA_LUMPUR.add(day, 1), True
        for name, value in found.items():
            if (kept := published.setdefault(day, {}).setdefault(name, Decimal(value))) != value:
                faults.append((line, f"{day}: {name} is {value} here and {kept} above"))
    table.refuse(faults)
    if not published:
        raise InputError(
            f"{table.name} has no index values or term rates. {columns_found(table.header)} Name one with "
            f"--column ROLE=HEADER, where the role is one of {', '.join(column.name for column in figures)}."
        )
    header = table.header
    headers = {role: header.cells[at] for role, at in header.positions.items()}
    return FigureFile(
        dict(sorted(published.items())),
        {column.name: headers[column.name] for column in figures if column.name in headers},
        headers.get("publication date") or headers.get("reference date") or headers["date"],
        moved,
        headers.get(rate.name),
        table.unrecognised,
        [cell for at, cell in enumerate(header.cells) if cell and at in header.ignored],
    )


def _index_column(benchmark: Benchmark) -> Column:
    name = name_pattern(benchmark)
    pattern = rf"({name} )?(compounded )?(index|indeks)( {name})?|compounded .* rate index .*|(.* )?iudzos2"
    filler = f"{name}|compound(ed|ing)?|terkompaun|daily|official|rate|value|level|nilai"
    loose = _among(filler, "index|indeks|idx") + f"|{name} ?ci"
    return Column(
        INDEX,
        Kind.DECIMAL,
        ("index value", "index full"),
        pattern=pattern,
        loose_pattern=loose,
        blanks=NO_RATE,
    )


def _tenor_column(tenor: str, benchmark: Benchmark, tenors: Collection[str]) -> Column:
    count, unit = tenor[:-1], UNITS[tenor[-1]]
    span = f"{count} ?({unit})"
    filler = f"average|avg|purata|compounded|term|rate|tenor|{name_pattern(benchmark)}"
    pattern = rf"(({filler}) ?)*{span}( ({filler}))*|compounded .* {span} tenor.*"
    spans = f"({count}|{COUNTS.get(count, count)}) ?({unit})"
    if tenor in SAME_SPANS and "7D" not in tenors:
        spans += f"|{SAME_SPANS[tenor]}"
    loose = _among(f"{filler}|compound|terkompaun|kadar|period|daily|in arrears", spans)
    return Column(tenor, Kind.PERCENT, pattern=pattern, loose_pattern=loose, blanks=NO_RATE)


def _among(filler: str, core: str) -> str:
    """`core` with any of the `filler` words round it, spaced or run together as in SOFR30DAYAVG."""
    return rf"(({filler}) ?)*({core})( ?({filler}))*"
