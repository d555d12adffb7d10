"""A user's file of daily rates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise

from myor.errors import InputError, some_of
from myor.rates.calendar import SATURDAY
from myor.rates.definitions import Benchmark, get_benchmark
from myor.rates.history import RateHistory, calendar_of
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.sources.files.cells.columns import CellFault, Column, Kind, kind_of
from myor.sources.files.grid import Source
from myor.sources.files.kinds.series import looks_like_a_fraction, rate_column, read_series, rows_of
from myor.sources.files.options import DEFAULT_OPTIONS, ReadingOptions
from myor.sources.files.tables.table import Table

# Japan's market closed for ten days in 2019. Anything much longer is rows that are missing.
LONGEST_CLOSURE_DAYS = 12
LONGEST_CLOSURE_WEEKDAYS = 8
# In percentage points: far above any day's move in MYOR, and below that of a misplaced decimal point.
SUSPECT_MOVE = Decimal("1.5")
FINEST_QUOTE = 6

VOLUME = Column("volume", Kind.AMOUNT, ("aggregate volume", "volum", "jumlah dagangan"), power=6)


@dataclass(frozen=True)
class RateFile:
    """By reference date, oldest first. Volumes are in millions, for the days that have one.

    `holidays_ahead` are the weekdays after the last rate that a `from_file` benchmark's file leaves blank.
    """

    rates: dict[date, Decimal]
    volumes: dict[date, Decimal]
    holidays_ahead: Sequence[date] = ()


def read_history(
    path: Source,
    benchmark: Benchmark | str,
    *,
    carry_forward: bool = False,
    options: ReadingOptions = DEFAULT_OPTIONS,
) -> RateHistory:
    """The file's rates, checked against the benchmark's calendar and ready to compute from."""
    if isinstance(benchmark, str):
        benchmark = get_benchmark(benchmark)
    file = read_rates(path, benchmark, options)
    rates = file.rates
    if benchmark.calendar == "from_file":
        holes = [
            f"{one} and {next_}"
            for one, next_ in pairwise(rates)
            if (next_ - one).days > LONGEST_CLOSURE_DAYS
        ]
        if holes:
            raise InputError(
                f"{benchmark.name} has no rate between {some_of(holes)}, which is too long for a holiday. "
                "Add the missing rows, or check --date-order."
            )
    calendar = calendar_of(benchmark, rates).declare(dict.fromkeys(file.holidays_ahead, "No rate"))
    return RateHistory.of(benchmark, rates, calendar=calendar, carry_forward=carry_forward)


def read_rates(
    path: Source,
    benchmark: Benchmark,
    options: ReadingOptions = DEFAULT_OPTIONS,
    *,
    with_volumes: bool = False,
) -> RateFile:
    """Gaps and closed days are left to `RateHistory.of`. A bad volume is a fault only `with_volumes`."""
    figures = [rate_column(benchmark, required=True), *([VOLUME] if with_volumes else [])]
    table = read_series(path, benchmark, figures, options)
    rates: dict[date, Decimal] = {}
    volumes: dict[date, Decimal] = {}
    lines: dict[date, int] = {}
    faults: list[tuple[int, str]] = []
    unrated: dict[int, date] = {}
    for line, (dated, reference, publication, rate, *volume), row_faults in rows_of(table, benchmark):
        day = reference or dated
        try:
            if row_faults:
                raise CellFault("; ".join(row_faults))
            day = _reference_date(benchmark, day, publication)
            if rate is None:
                unrated[line] = day
                continue
            if fault := benchmark.rate_fault(rate):
                raise CellFault(fault)
            if rates.setdefault(day, rate) != rate:
                raise CellFault(f"the rate is {rate} here and {rates[day]} on {table.where(lines[day])}")
            lines.setdefault(day, line)
            if volume and volume[0] is not None:
                _keep_volume(volumes, day, volume[0])
        except CellFault as error:
            faults.append((line, f"{day}: {error}" if day else str(error)))
    table.refuse(sorted(faults + _fraction_faults(table, benchmark, rates, lines)))
    if not rates:
        raise InputError(
            f"{table.name} has a header but no {benchmark.name} rates. Give a file of daily rates."
        )
    in_order = {day: Decimal(rates[day]) for day in sorted(rates)}
    ahead = _holidays_ahead(table, max(rates), unrated) if benchmark.calendar == "from_file" else []
    if ahead:
        table.warn(
            f"{table.name}: {some_of(ahead)} is taken as a holiday, because its rate is blank. "
            "If the rate is only not out yet, remove the row."
        )
    for warning in _warnings(benchmark, in_order, set(unrated.values()) - set(ahead)):
        table.warn(f"{table.name}: {warning}.")
    return RateFile(in_order, dict(sorted(volumes.items())), ahead)


def _holidays_ahead(table: Table, last: date, unrated: Mapping[int, date]) -> list[date]:
    """A row with some other figure, such as the next day's index, shows a business day instead."""
    ahead = {line: day for line, day in unrated.items() if day > last and day.weekday() < SATURDAY}
    if not ahead:
        return []
    first = next(at for at, cell in enumerate(table.header.cells) if cell)
    places = [at for at in range(first, len(table.header.cells)) if at not in table.header.ignored]
    open_days = {
        ahead[line]
        for line, cells in table.header.below()
        if line in ahead and any(kind_of(cells[at]) is Kind.DECIMAL for at in places if at < len(cells))
    }
    closed = sorted(set(ahead.values()) - open_days)
    # More weekdays on end than any market closes for are a template that waits to be filled in.
    spans = (later - day for day, later in zip(closed, closed[LONGEST_CLOSURE_WEEKDAYS:], strict=False))
    return [] if any(span.days <= LONGEST_CLOSURE_DAYS for span in spans) else closed


def _reference_date(benchmark: Benchmark, reference: date | None, publication: date | None) -> date:
    if reference:
        if publication and publication <= reference:
            raise CellFault(f"the publication date, {publication}, is not after the reference date")
        return reference
    if publication is None or benchmark.calendar == "from_file":
        raise CellFault(f"{benchmark.name} needs the reference date, which a publication date does not give")
    if why := KUALA_LUMPUR.why_closed(publication):
        raise CellFault(f"nothing is published on {publication} ({why})")
    return KUALA_LUMPUR.add(publication, -1)


def _keep_volume(volumes: dict[date, Decimal], day: date, volume: Decimal) -> None:
    if volume < 0:
        raise CellFault(f"the volume {volume} is negative")
    if volumes.setdefault(day, volume) != volume:
        raise CellFault(f"the volume is {volume} here and {volumes[day]} above")


def _fraction_faults(
    table: Table, benchmark: Benchmark, rates: dict[date, Decimal], lines: dict[date, int]
) -> list[tuple[int, str]]:
    suspects = [day for day, rate in rates.items() if looks_like_a_fraction(rate, benchmark)]
    if len(suspects) > len(rates) / 2:
        rate = rates[suspects[0]]
        raise InputError(
            f"The {benchmark.name} rates in {table.name} look like fractions, not percent: "
            f"{table.where(lines[suspects[0]])} has {rate}. Multiply them by 100, or format the cells as "
            f"percentages. If they really are so low, write them as {rate}%."
        )
    return [
        (lines[day], f"{day}: {rates[day]} looks like a fraction; if it is percent, write {rates[day]}%")
        for day in suspects
    ]


def _warnings(benchmark: Benchmark, rates: dict[date, Decimal], unrated: set[date]) -> Iterator[str]:
    if weekdays := sorted(day for day in unrated - rates.keys() if _may_be_open(benchmark, day)):
        yield f"the rate is empty on {some_of(weekdays)}, which is read as if the row were absent"
    if all(10**FINEST_QUOTE % rate.as_integer_ratio()[1] for rate in rates.values()):
        yield f"every rate has more than {FINEST_QUOTE} decimals. Check that the column is not an index"
    if benchmark.calendar == "kuala_lumpur":
        jumps = [day for before, day in pairwise(rates) if abs(rates[day] - rates[before]) > SUSPECT_MOVE]
        if jumps:
            yield f"the rate moves by more than {SUSPECT_MOVE} points on {some_of(jumps)}. Check it"


def _may_be_open(benchmark: Benchmark, day: date) -> bool:
    if benchmark.calendar == "from_file":
        return day.weekday() < SATURDAY and day not in benchmark.holidays
    return KUALA_LUMPUR.is_business_day(day)
