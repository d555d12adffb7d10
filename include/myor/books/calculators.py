"""Chooses each row's calculator, and checks that the row's currency and day count agree with it."""

import re
from collections.abc import Callable
from typing import NamedTuple

from myor.errors import InputError, MyorError
from myor.interest.calculator import InterestCalculator
from myor.rates.definitions import Benchmark
from myor.rates.history import RateHistory

_CURRENCY_SIGNS = {"RM": "MYR", "RINGGIT": "MYR", "US$": "USD", "€": "EUR", "£": "GBP"}
_FLOATING = ("floating", "float", "floating rate", "variable", "variable rate", "terapung")


class RowAttributes(NamedTuple):
    """What a row says beside its terms, as written. None is an empty cell, or for the benchmark the book's own."""

    benchmark: str | None = None
    currency: str | None = None
    day_count: str | None = None
    rate_type: str | None = None
    cap: str | None = None
    notional_currency: str | None = None

    def fault(self, benchmark: Benchmark) -> str | None:
        name, faults = benchmark.name, []
        for what, written in {"currency is": self.currency, "notional is in": self.notional_currency}.items():
            if written and _CURRENCY_SIGNS.get(written.upper(), written.upper()) != benchmark.currency:
                faults.append(
                    f"The {what} {written!r}, but {name} is a rate for {benchmark.currency}. "
                    "Give the row its own benchmark, or take it out."
                )
        if self.day_count and not _is_actual_over(benchmark.basis, self.day_count):
            faults.append(
                f"The day count is {self.day_count!r}, but {name} is priced by ACT/{benchmark.basis} alone. "
                "Check the contract, or take the row out."
            )
        if self.rate_type and self.rate_type.lower() not in _FLOATING:
            faults.append(
                f"The rate type is {self.rate_type!r}, but only a floating rate is priced. Take the row out, "
                "or pass over the column with --ignore-column."
            )
        if self.cap:
            faults.append(
                f"A cap of {self.cap!r} is not priced, because it may limit each daily rate or the all-in "
                "rate. If it limits the all-in rate, read it as the ceiling, with --column ceiling=HEADER."
            )
        return " ".join(faults) or None


def _is_actual_over(basis: int, day_count: str) -> bool:
    letters = re.sub(r"[\W_]", "", day_count.lower())
    return bool(re.fullmatch(rf"(a|act|actual)?{basis}(f|fix|fixed)?", letters))


class Calculators:
    """`history` serves the rows that name no benchmark. `history_of` is asked once for each other benchmark."""

    def __init__(
        self,
        history: RateHistory,
        benchmark_named: Callable[[str], Benchmark],
        history_of: Callable[[Benchmark], RateHistory],
        methodology: str | None = None,
    ) -> None:
        self.own = InterestCalculator(history, methodology)
        self._benchmark_named, self._history_of, self._methodology = benchmark_named, history_of, methodology
        self._loaded = {history.benchmark.name: self.own}
        self._refusals: dict[str, str] = {}

    def agreeing_with(self, attributes: RowAttributes) -> InterestCalculator:
        """Raises `InputError` if the row's benchmark has no rates, or contradicts another of its attributes."""
        calculator = (
            self.own
            if attributes.benchmark is None
            else self._load(self._benchmark_named(attributes.benchmark))
        )
        if fault := attributes.fault(calculator.history.benchmark):
            raise InputError(fault)
        return calculator

    def _load(self, benchmark: Benchmark) -> InterestCalculator:
        name = benchmark.name
        if name not in self._loaded and name not in self._refusals:
            try:
                self._loaded[name] = InterestCalculator(self._history_of(benchmark), self._methodology)
            except MyorError as error:
                self._refusals[name] = str(error)
        if name in self._refusals:
            raise InputError(self._refusals[name])
        return self._loaded[name]
