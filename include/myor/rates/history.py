"""An unbroken run of fixings, resolved against a calendar."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from myor.errors import InputError, some_of
from myor.rates.calendar import Calendar
from myor.rates.definitions import MAX_RATE_DECIMALS, Benchmark, get_benchmark
from myor.rates.kuala_lumpur import KUALA_LUMPUR

RATE_SCALE: int = 10**MAX_RATE_DECIMALS


def calendar_of(benchmark: Benchmark, rated: Collection[date]) -> Calendar:
    """Kuala Lumpur's, or that of the days that have a rate, with the holidays in the definition."""
    if benchmark.calendar == "kuala_lumpur":
        return KUALA_LUMPUR
    listed = dict.fromkeys(benchmark.holidays, "A holiday in the definition")
    return Calendar.of_business_days(benchmark.name, rated).declare(listed)


@dataclass(frozen=True)
class RateHistory:
    """`rates[i]` is the fixing for `days[i]`, published on `days[i + 1]`. Build one with `of`."""

    benchmark: Benchmark
    calendar: Calendar
    days: tuple[date, ...]
    rates: tuple[Decimal, ...]
    carried_forward: frozenset[date] = frozenset()

    @classmethod
    def of(
        cls,
        benchmark: Benchmark | str,
        rates: Mapping[date, Decimal],
        *,
        calendar: Calendar | None = None,
        carry_forward: bool = False,
    ) -> "RateHistory":
        """Checks `rates`, in percent by reference date. A gap is refused unless `carry_forward`."""
        if isinstance(benchmark, str):
            benchmark = get_benchmark(benchmark)
        if not rates:
            raise InputError(f"There are no {benchmark.name} rates to compute from.")
        calendar = calendar or calendar_of(benchmark, rates)
        days = calendar.business_days(min(rates), max(rates))
        missing = [day for day in days if day not in rates]
        _refuse_faults(benchmark, calendar, rates, rates.keys() - days, [] if carry_forward else missing)
        filled: list[Decimal] = []
        for day in days:
            filled.append(rates[day] if day in rates else filled[-1])
        return cls(benchmark, calendar, (*days, calendar.add(days[-1], 1)), tuple(filled), frozenset(missing))

    @cached_property
    def rate_units(self) -> tuple[int, ...]:
        """The rates as whole multiples of 1/RATE_SCALE percent."""
        ratios = map(Decimal.as_integer_ratio, self.rates)
        return tuple(numerator * RATE_SCALE // denominator for numerator, denominator in ratios)

    @property
    def year_units(self) -> int:
        """A rate held for n days grows by `(year_units + rate_units × n) / year_units`."""
        return 100 * self.benchmark.basis * RATE_SCALE

    def days_with_ahead(self, count: int) -> list[date]:
        """`days`, and `count` more business days."""
        days = list(self.days)
        for _ in range(count):
            days.append(self.calendar.add(days[-1], 1))
        return days


def _refuse_faults(
    benchmark: Benchmark,
    calendar: Calendar,
    rates: Mapping[date, Decimal],
    on_closed_days: set[date],
    missing: list[date],
) -> None:
    faults = []
    if absurd := [f"{day}: {fault}" for day, rate in rates.items() if (fault := benchmark.rate_fault(rate))]:
        faults.append(f"Correct these rates. {some_of(absurd)}.")
    if closed := [f"{day} ({calendar.why_closed(day)})" for day in sorted(on_closed_days)]:
        faults.append(
            f"There is a rate on {some_of(closed)}, which the {calendar.name} calendar closes. "
            "Remove the row, or check that the dates are reference dates."
        )
    if missing:
        faults.append(
            f"{benchmark.name} has no rate for the business day {some_of(missing)}. "
            "Add it, or repeat the previous day's rate with --carry-forward."
        )
    if faults:
        raise InputError("\n".join(faults))
