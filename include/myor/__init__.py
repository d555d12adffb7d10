"""Malaysia's overnight-rate benchmarks. The names in `__all__` are the whole public Python API."""

from myor.errors import InputError, MyorError
from myor.rates.calendar import Calendar
from myor.rates.definitions import Benchmark, get_benchmark
from myor.rates.history import RateHistory
from myor.rates.index import Index, IndexValue, compute_index
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.rates.term_rates import TermRate, term_rates

__all__ = [
    "KUALA_LUMPUR",
    "Benchmark",
    "Calendar",
    "Index",
    "IndexValue",
    "InputError",
    "MyorError",
    "RateHistory",
    "TermRate",
    "compute_index",
    "get_benchmark",
    "term_rates",
]
