"""A calculator for each benchmark that a book names."""

from collections.abc import Callable

from myor.books.attributes import RowAttributes
from myor.errors import InputError, MyorError
from myor.interest.calculator import InterestCalculator
from myor.rates.definitions import Benchmark
from myor.rates.history import RateHistory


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

    def agreeing_with(self, claims: RowAttributes) -> InterestCalculator:
        """Raises `InputError` if the row's benchmark has no rates, or contradicts another of its claims."""
        calculator = (
            self.own if claims.benchmark is None else self._load(self._benchmark_named(claims.benchmark))
        )
        if fault := claims.fault(calculator.history.benchmark):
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
