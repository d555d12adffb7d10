"""Malaysia's overnight-rate benchmarks. The names in `__all__` are the whole public Python API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from myor.errors import InputError, MyorError
from myor.interest import Accrual, AccrualDay, InterestCalculator, Loan, PrincipalChange
from myor.rates.calendar import Calendar
from myor.rates.definitions import Benchmark, get_benchmark
from myor.rates.history import RateHistory
from myor.rates.index import Index, IndexValue, compute_index
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.rates.term_rates import TermRate, term_rates

if TYPE_CHECKING:
    from myor.api.client import read_published
    from myor.bonds import BondClose, BondIndexes, compute_bond_indexes, price_bonds
    from myor.sources.files.kinds.bonds import read_bond_prices, read_bond_securities
    from myor.sources.files.kinds.rates import read_history
    from myor.sources.files.options import ReadingOptions

__all__ = [
    "KUALA_LUMPUR",
    "Accrual",
    "AccrualDay",
    "Benchmark",
    "BondClose",
    "BondIndexes",
    "Calendar",
    "Index",
    "IndexValue",
    "InputError",
    "InterestCalculator",
    "Loan",
    "MyorError",
    "PrincipalChange",
    "RateHistory",
    "ReadingOptions",
    "TermRate",
    "compute_bond_indexes",
    "compute_index",
    "get_benchmark",
    "price_bonds",
    "read_bond_prices",
    "read_bond_securities",
    "read_history",
    "read_published",
    "term_rates",
]

# Loaded at first use, so that `import myor` does not wait for pandas.
_LAZY = {
    "BondClose": "myor.bonds",
    "BondIndexes": "myor.bonds",
    "compute_bond_indexes": "myor.bonds",
    "price_bonds": "myor.bonds",
    "read_bond_prices": "myor.sources.files.kinds.bonds",
    "read_bond_securities": "myor.sources.files.kinds.bonds",
    "ReadingOptions": "myor.sources.files.options",
    "read_history": "myor.sources.files.kinds.rates",
    "read_published": "myor.api.client",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module 'myor' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)
