"""What files of rates and files of published figures share: dated rows of one benchmark."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from myor.errors import some_of
from myor.rates.definitions import Benchmark
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.grid import MEGABYTE, Source
from myor.sources.files.kinds.publishers import (
    benchmarks_named,
    loose_rate_pattern,
    name_pattern,
    other_benchmark,
    rate_pattern,
    refuse_another_benchmark,
    usual_date_order,
)
from myor.sources.files.options import ReadingOptions
from myor.sources.files.tables.header import NoHeader
from myor.sources.files.tables.table import Row, Table, read_table

MAX_SERIES_ROWS = 200_000
MAX_SERIES_BYTES = 64 * MEGABYTE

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
BENCHMARK = Column("benchmark", Kind.TEXT, ("rate type", "penanda aras", "benchmark name"))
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


# How statistical services mark a day with no rate.
NO_RATE = (".", "..", "nd", "n/e", "holiday", "bank holiday", "public holiday", "cuti")
OTHER_DATE_HEADERS = (
    "transaction date",
    "trading date",
    "trading day",
    "value day",
    "obs date",
    "period",
    "timestamp",
    "dates",
    "date of fixing",
    "time period time period",
    "tarikh nilai",
    "tarikh urus niaga",
)


def rate_column(benchmark: Benchmark, *, required: bool) -> Column:
    synonyms = (benchmark.name, *RATE_HEADERS)
    return Column(
        "rate",
        Kind.PERCENT,
        synonyms,
        required,
        may_be_empty=True,
        pattern=rate_pattern(benchmark),
        loose_pattern=loose_rate_pattern(benchmark),
        blanks=NO_RATE,
    )


def _date_columns(benchmark: Benchmark) -> Iterator[Column]:
    """Publishers often put the benchmark's name before or after a date's usual header."""
    name = name_pattern(benchmark)
    for column, others in zip(DATED_BY, (OTHER_DATE_HEADERS, (), ()), strict=True):
        usual = "|".join((column.name, *column.synonyms, *others))
        yield replace(column, pattern=rf"({name} )?({usual})( {name})?")


def read_series(
    source: Source, benchmark: Benchmark, figures: Sequence[Column], options: ReadingOptions
) -> Table:
    """A table whose columns are the three dates, then `figures`, then the benchmark's name."""
    columns = [*_date_columns(benchmark), *figures, BENCHMARK]
    try:
        table = read_table(
            source,
            columns,
            options,
            max_rows=MAX_SERIES_ROWS,
            max_bytes=MAX_SERIES_BYTES,
            headerless=[columns[0], figures[0]] if figures[0].required else (),
            usual_date_order=usual_date_order,
        )
    except NoHeader as error:
        named = benchmarks_named(" . ".join(error.nearest), benchmark)
        if named and benchmark.name not in named:
            raise other_benchmark(error.file_name, sorted(named), benchmark) from None
        raise
    if not table.has(BENCHMARK.name):
        refuse_another_benchmark(table, benchmark, [column.name for column in figures])
    header = table.header
    # A reference date is otherwise believed before a plain date, but not before the one that the user chose.
    if "date" in header.named and "reference date" in header.positions.keys() - header.named:
        positions = {role: at for role, at in header.positions.items() if role != "reference date"}
        passed_over = header.cells[header.positions["reference date"]]
        return replace(
            table,
            header=replace(header, positions=positions),
            unrecognised=(*table.unrecognised, passed_over),
        )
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
