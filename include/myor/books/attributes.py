"""What a row of a book says beside its terms. Each claim must agree with what is priced."""

import re
from typing import NamedTuple

from myor.rates.definitions import Benchmark

_CURRENCY_SIGNS = {"RM": "MYR", "RINGGIT": "MYR", "US$": "USD", "€": "EUR", "£": "GBP"}
_FLOATING = ("floating", "float", "floating rate", "variable", "variable rate", "terapung")


class RowAttributes(NamedTuple):
    """As written. None is no claim, and for the benchmark means the book's own."""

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
