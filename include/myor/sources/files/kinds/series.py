"""What files of rates and of published figures share: dated rows of one benchmark, in its publisher's words."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import PurePath

from myor.errors import InputError, some_of
from myor.rates.definitions import Benchmark
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.cells.numbers import StatedPercent
from myor.sources.files.grid import MEGABYTE, Source, quoted, words_of
from myor.sources.files.options import DateOrder, ReadingOptions
from myor.sources.files.tables.header import NoHeader
from myor.sources.files.tables.meaning import OtherColumns
from myor.sources.files.tables.table import Row, Table, read_table

MAX_SERIES_ROWS = 200_000
MAX_SERIES_BYTES = 64 * MEGABYTE

_DATE_HEADERS = (
    "effective date", "index date", "fixing date", "rate date", "value date", "trade date", "business date",
    "observation date", "as of date", "as of", "tarikh", "day", "hari", "time period",
)  # fmt: skip
_PUBLICATION_HEADERS = (
    "publish date", "published", "published on", "date published", "pub date", "release date", "tarikh penerbitan",
    "tarikh terbitan", "tarikh terbit", "tarikh diterbitkan", "date of publication", "publication day", "publication",
)  # fmt: skip
PUBLICATION_WORDS = r"\b(pub|releas|siaran|disiar)|terbit"
DATED_BY = (
    Column("date", Kind.DATE, _DATE_HEADERS),
    Column("reference date", Kind.DATE, ("ref date", "tarikh rujukan")),
    Column("publication date", Kind.DATE, _PUBLICATION_HEADERS, keeps=PUBLICATION_WORDS),
)
BENCHMARK = Column("benchmark", Kind.TEXT, ("rate type", "penanda aras", "benchmark name"))
RATE_HEADERS = (
    "reference rate", "kadar rujukan", "rate", "kadar", "overnight rate", "kadar semalaman", "ref rate", "fixing",
    "fixing rate", "daily rate", "interest rate", "kadar faedah", "profit rate", "kadar keuntungan", "percent rate",
    "obs value", "value", "nilai",
)  # fmt: skip


# How statistical services mark a day with no rate.
NO_RATE = (".", "..", "nd", "n/e", "holiday", "bank holiday", "public holiday", "cuti")
OTHER_DATE_HEADERS = (
    "transaction date", "trading date", "trading day", "value day", "obs date", "period", "timestamp", "dates",
    "date of fixing", "time period time period", "tarikh nilai", "tarikh urus niaga",
)  # fmt: skip

# A rate of 25% as a fraction.
LARGEST_FRACTION = Decimal("0.25")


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


def _other_columns(benchmark: Benchmark) -> OtherColumns:
    harmless = {
        "tenor|term|maturity|tempoh": "o ?n|overnight|1 ?(d|day|hari)|semalaman|daily",
        "currency|ccy|mata wang": f"{benchmark.currency.lower()}|(?![a-z]{{3}}$).*",
        ".*(status|type|scenario|remarks?|flag|jenis|catatan)": (
            "(?!.*(forecast|project|estimat|indicative|simulat|cancel|delet|supersed|void|unjuran|anggaran)).*"
        ),
    }
    way_out = f"Keep only the rows of {benchmark.name}'s published figures."
    return OtherColumns.of(harmless, "could change what the figures mean", way_out)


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
            others=_other_columns(benchmark),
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
    if not header.named <= header.positions.keys():
        cell = header.cells[header.positions["publication date"]]
        table.warn(f"{table.name}: {quoted(cell)} is read as the publication date, as its header says.")
    # A reference date is otherwise believed before a plain date, but not before the one that the user chose.
    if (
        "date" in header.named
        and table.has("date")
        and "reference date" in header.positions.keys() - header.named
    ):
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


@dataclass(frozen=True)
class Wording:
    """Patterns over lower-case words: any mention of a benchmark, and its publisher's own rate header.

    `low_rate_decimals` is how finely it is quoted near zero, or None if it has never been there.
    """

    mention: str
    rate_header: str
    low_rate_decimals: int | None


WORDINGS = {
    "MYOR": Wording(
        r"myor(?! i\b)|malaysian? overnight rate(?! i\b)", "malaysian? overnight rate( myor)?", None
    ),
    "MYOR-i": Wording(
        "myor ?i|islamic overnight rate|overnight rate i", "malaysian? islamic overnight rate( myor i)?", None
    ),
    "SOFR": Wording(
        "sofr(ai)?|secured overnight financing rate", "secured overnight financing rate( sofr)?", 2
    ),
    "ESTR": Wording(
        "estr|ester|euro short term|eu000a2x2a25",
        "str|euro short term rate( volume weighted trimmed mean rate)?( est b eu000a2x2a25 wt)?",
        3,
    ),
    "SONIA": Wording("sonia|iudsoia|iudzos2", "(.* )?iudsoia", 4),
}
# Rates that myor does not define, but whose files look just the same.
LOOKALIKES = ("KLIBOR", "EFFR", "OBFR", "TGCR", "BGCR", "EONIA", "SORA", "SARON", "TONA")


def name_pattern(benchmark: Benchmark) -> str:
    return words_of(benchmark.name).replace(" ", " ?")


def rate_pattern(benchmark: Benchmark) -> str:
    name, known = name_pattern(benchmark), WORDINGS.get(benchmark.name)
    own = known.rate_header if known else words_of(benchmark.title)
    return rf"{own}|(rate|kadar) {name}|{name} (reference |overnight )?(rate|fixing)"


def loose_rate_pattern(benchmark: Benchmark) -> str:
    """Words that all describe a daily fixing. One more, such as "index" or "change", could mean anything."""
    named = f"{name_pattern(benchmark)}|o n|on|overnight|semalaman"
    described = (
        "rate|kadar|fixing|daily|official|reference|benchmark|value|close|closing"
        "|(volume )?weighted (average|mean|median)"
    )
    unnamed = "close|closing rate|px last|obs value observation value"
    return rf"(?=.*\b({named})\b)({named}|{described})( ({named}|{described}))*|{unnamed}"


def benchmarks_named(text: str, benchmark: Benchmark) -> set[str]:
    mentions = {name: name.lower() for name in LOOKALIKES} | {benchmark.name: name_pattern(benchmark)}
    mentions |= {name: wording.mention for name, wording in WORDINGS.items()}
    words = words_of(text.replace("€", "E"))
    return {name for name, mention in mentions.items() if re.search(rf"\b({mention})\b", words)}


def refuse_another_benchmark(table: Table, benchmark: Benchmark, figures: Sequence[str]) -> None:
    """The headers of the `figures` columns are believed first, then the sheet's name, then the titles."""
    header = table.header
    headings = [header.cells[header.positions[name]] for name in figures if table.has(name)]
    for texts in (headings, [header.grid.sheet or ""], header.titles):
        if named := benchmarks_named(" . ".join(texts), benchmark):
            if benchmark.name in named:
                return
            raise other_benchmark(table.name, sorted(named), benchmark)
    named = benchmarks_named(PurePath(table.name).name, benchmark)
    if named and benchmark.name not in named:
        table.warn(f"{table.name} is read as {benchmark.name}, though its name says {min(named)}.")


def other_benchmark(file_name: str, named: Sequence[str], benchmark: Benchmark) -> InputError:
    return InputError(
        f"{file_name} holds {' and '.join(named[:5])}, not {benchmark.name}. "
        "Change --benchmark, or give the right file."
    )


def usual_date_order(header_cells: Sequence[str]) -> DateOrder | None:
    """The New York Fed writes the month first, and BNM's portal the day."""
    cells = set(header_cells)
    if {"Effective Date", "Rate Type", "Rate (%)"} <= cells:
        return DateOrder.MDY
    if {"Reference Date", "Publication Date", "Reference Rate"} <= cells:
        return DateOrder.DMY
    return None


def looks_like_a_fraction(rate: Decimal, benchmark: Benchmark) -> bool:
    """SOFR has really been 0.05, but never 0.0531: that has more decimals than it is quoted to."""
    wording = WORDINGS.get(benchmark.name)
    if wording is None or isinstance(rate, StatedPercent) or not 0 < rate.copy_abs() < LARGEST_FRACTION:
        return False
    if wording.low_rate_decimals is None:
        return True
    return bool(10**wording.low_rate_decimals % rate.as_integer_ratio()[1])
