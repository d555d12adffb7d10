"""A publisher's index values and term rates, to compare with ours."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from myor.errors import InputError
from myor.rates.definitions import Benchmark
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.sources.files.kinds.publishers import name_pattern
from myor.sources.files.kinds.series import rate_column, read_series, rows_of
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.sources.files.tables.table import Column, Kind, Source

INDEX = "index"
UNITS = {"D": "d|days?|hari", "W": "w|wk|weeks?|minggu", "M": "m|mth|months?|bulan"}


def read_published_figures(
    path: Source, benchmark: Benchmark, options: ReadingOptions = DEFAULT_OPTIONS
) -> dict[date, dict[str, Decimal]]:
    """By the date that the figures belong to, oldest first, then by "index" or a tenor such as "1M".

    Only the tenors of the benchmark's methodologies are read, and an empty cell is left out. In BNM's
    tables a row's figures belong to the business day after its rate's reference date.
    """
    tenors = dict.fromkeys(tenor for rules in benchmark.methodologies.values() for tenor in rules.tenors)
    figures = [_index_column(benchmark), *(_tenor_column(tenor, benchmark) for tenor in tenors)]
    # As text, because the rate only shows what the dates mean.
    rate = replace(rate_column(benchmark, required=False), kind=Kind.TEXT)
    table = read_series(path, benchmark, [rate, *figures], options)
    published: dict[date, dict[str, Decimal]] = {}
    faults: list[tuple[int, str]] = []
    for line, (dated, reference, publication, _, *values), row_faults in rows_of(table, benchmark):
        faults += [(line, fault) for fault in row_faults]
        found = {
            column.name: value for column, value in zip(figures, values, strict=True) if value is not None
        }
        if row_faults or not found:
            continue
        day = publication or reference or dated
        if benchmark.calendar == "kuala_lumpur" and not publication and (reference or table.has(rate.name)):
            day = KUALA_LUMPUR.add(day, 1)
        for name, value in found.items():
            if (kept := published.setdefault(day, {}).setdefault(name, Decimal(value))) != value:
                faults.append((line, f"{day}: {name} is {value} here and {kept} above"))
    table.refuse(faults)
    if not published:
        raise InputError(
            f"{table.name} has no index values or term rates. "
            f"Head their columns {', '.join(column.name for column in figures)}."
        )
    return dict(sorted(published.items()))


def _index_column(benchmark: Benchmark) -> Column:
    name = name_pattern(benchmark)
    pattern = rf"({name} )?(compounded )?(index|indeks)( {name})?|compounded .* rate index .*|(.* )?iudzos2"
    return Column(INDEX, Kind.DECIMAL, ("index value", "index full"), pattern=pattern)


def _tenor_column(tenor: str, benchmark: Benchmark) -> Column:
    span = f"{tenor[:-1]} ?({UNITS[tenor[-1]]})"
    filler = f"(average|avg|purata|compounded|term|rate|tenor|{name_pattern(benchmark)})"
    return Column(
        tenor, Kind.PERCENT, pattern=rf"({filler} ?)*{span}( {filler})*|compounded .* {span} tenor.*"
    )
