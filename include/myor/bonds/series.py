"""The families and maturity buckets, as data, and which bonds each of the 66 series takes."""

from dataclasses import dataclass
from datetime import date
from math import inf
from typing import Literal

import numpy as np
from dateutil.relativedelta import relativedelta

from myor.bonds.arrays import Days, Flags, Floats, Ints
from myor.errors import UsageError


@dataclass(frozen=True)
class Family:
    name: str
    quoted_by: Literal["clean_price", "yield"]
    coupons: Literal["any", "paying", "zero"]
    least_amount: int = 0
    needs_rating: bool = False


FAMILIES = (
    Family("MGS", "clean_price", "any"),
    Family("GII", "yield", "any"),
    Family("Cagamas", "yield", "paying"),
    Family("Khazanah", "yield", "zero"),
    Family("Corporate", "yield", "paying", least_amount=150_000_000, needs_rating=True),
)
FAMILY_NAMES = tuple(family.name for family in FAMILIES)
QUOTED_BY_PRICE: Flags = np.array([family.quoted_by == "clean_price" for family in FAMILIES])
COMPOSITE = "Composite"

# Years to maturity: more than the first, and at most the second.
BUCKETS = {
    "all": (1, inf),
    "1-3": (1, 3),
    "3-7": (3, 7),
    "7+": (7, inf),
    "1-5": (1, 5),
    "5-10": (5, 10),
    "10+": (10, inf),
    "1-10": (1, 10),
    "0+": (0, inf),
    "0-5": (0, 5),
    "0-10": (0, 10),
}
SERIES = tuple((family, bucket) for family in (*FAMILY_NAMES, COMPOSITE) for bucket in BUCKETS)

# The buckets' bounds cut maturities into bands. A cell is one band of one family, and a series is a set of cells.
BAND_STARTS = sorted({low for low, _ in BUCKETS.values()})
CELLS = [(family, start) for family in FAMILY_NAMES for start in BAND_STARTS]
TAKES_CELL: Flags = np.array(
    [
        [
            family in (name, COMPOSITE) and BUCKETS[bucket][0] <= start < BUCKETS[bucket][1]
            for name, start in CELLS
        ]
        for family, bucket in SERIES
    ]
)


def cells_at(close: date, family: Ints, maturity: Days) -> Ints:
    bounds = np.array([close + relativedelta(years=years) for years in BAND_STARTS[1:]], "datetime64[D]")
    return family * len(BAND_STARTS) + np.searchsorted(bounds, maturity)


def totals(cells: Ints, values: Floats | Flags) -> Floats:
    """The sum for each series. No matrix product, whose last digit would depend on the processor."""
    by_cell = np.bincount(cells, values, len(CELLS))
    sums: Floats = np.where(TAKES_CELL, by_cell, 0.0).sum(axis=1)
    return sums


def series_position(family: str, bucket: str) -> int:
    for at, (name, years) in enumerate(SERIES):
        if (name.casefold(), years) == (family.casefold(), bucket.casefold()):
            return at
    raise UsageError(
        f"There is no series {family} {bucket}. The families are {', '.join((*FAMILY_NAMES, COMPOSITE))}, "
        f"and the buckets are {', '.join(BUCKETS)}."
    )
