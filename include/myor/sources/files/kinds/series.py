"""What files of rates and files of published figures share: dated rows of one benchmark."""

from collections.abc import Iterator, Sequence

from myor.rates.definitions import Benchmark
from myor.rates.history import some_of
from myor.sources.files.grid import Source
from myor.sources.files.kinds.publishers import (
    benchmarks_named,
    other_benchmark,
    rate_pattern,
    refuse_another_benchmark,
    usual_date_order,
)
from myor.sources.files.options import ReadingOptions
from myor.sources.files.tables.header import NoHeader
from myor.sources.files.tables.table import Column, Kind, Row, Table, read_table

MAX_SERIES_ROWS = 200_000

DATED_BY = (
    Column(
        "date",
        Kind.DATE,
        (
            "effective date",
            "index date",
            "fixing date",
            "rate date",
            "value date",
            "trade date",
            "business date",
            "observation date",
            "as of date",
            "as of",
            "tarikh",
            "day",
            "time period",
        ),
    ),
    Column("reference date", Kind.DATE, ("ref date", "tarikh rujukan")),
    Column(
        "publication date",
        Kind.DATE,
        (
            "publish date",
            "published",
            "published on",
            "date published",
            "pub date",
            "release date",
            "tarikh penerbitan",
            "tarikh terbitan",
            "tarikh terbit",
            "tarikh diterbitkan",
        ),
    ),
)
BENCHMARK = Column("benchmark", Kind.TEXT, ("rate type", "penanda aras"))
RATE_HEADERS = (
    "reference rate",
    "kadar rujukan",
    "rate",
    "kadar",
    "overnight rate",
    "kadar semalaman",
    "ref rate",
    "fixing",
    "fixing rate",
    "daily rate",
    "interest rate",
    "kadar faedah",
    "profit rate",
    "kadar keuntungan",
    "percent rate",
    "obs value",
    "value",
    "nilai",
)


def rate_column(benchmark: Benchmark, *, required: bool) -> Column:
    synonyms = (benchmark.name, *RATE_HEADERS)
    return Column(
        "rate", Kind.PERCENT, synonyms, required, may_be_empty=True, pattern=rate_pattern(benchmark)
    )


def read_series(
    source: Source, benchmark: Benchmark, figures: Sequence[Column], options: ReadingOptions
) -> Table:
    """A table whose columns are the three dates, then `figures`, then the benchmark's name."""
    columns = [*DATED_BY, *figures, BENCHMARK]
    try:
        table = read_table(
            source,
            columns,
            options,
            max_rows=MAX_SERIES_ROWS,
            headless=[DATED_BY[0], figures[0]] if figures[0].required else (),
            usual_date_order=usual_date_order,
        )
    except NoHeader as error:
        named = benchmarks_named(" . ".join(error.nearest), benchmark)
        if named and benchmark.name not in named:
            raise other_benchmark(error.file_name, sorted(named), benchmark) from None
        raise
    if not table.has(BENCHMARK.name):
        refuse_another_benchmark(table, benchmark, [column.name for column in figures])
    return table


def rows_of(table: Table, benchmark: Benchmark) -> Iterator[Row]:
    """Leaves out other benchmarks' rows, such as the Fed's export mixes in, and the last column."""
    ours: dict[str | None, bool] = {None: True}
    found = False
    for line, (*values, name), faults in table.rows():
        if name not in ours:
            ours[name] = benchmark.name in benchmarks_named(name, benchmark)
        if ours[name]:
            found = True
            if not faults and not any(values[: len(DATED_BY)]):
                faults = ("date is empty",)
            yield Row(line, tuple(values), faults)
    others = [name for name, is_ours in ours.items() if name and not is_ours]
    if others and not found:
        raise other_benchmark(table.name, others, benchmark)
    if others:
        table.warn(f"{table.name}: the rows of {some_of(others)} are left out.")
