"""Pages of the published views, in a fixed order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from myor.formatting import Row
from myor.store.database import Store


@dataclass(frozen=True)
class Listing:
    """`key` orders the rows and tells them apart. Its first column is the row's own date."""

    view: str
    key: Mapping[str, type]


_SERIES = {"index_date": date, "methodology": str, "lookback": int, "method": str}

DAYS = Listing("days", {"publication_date": date})
DAILY = Listing("daily", {"publication_date": date})
FIXINGS = Listing("fixings", {"reference_date": date})
INDEXES = Listing("indexes", _SERIES)
DAILY_INDEXES = Listing("daily_indexes", _SERIES)
TERM_RATES = Listing("term_rates", {"publication_date": date, "methodology": str, "days": int, "tenor": str})
BOND_LEVELS = Listing("bond_levels", {"publication_date": date, "family": str, "bucket": str})
BOND_CONSTITUENTS = Listing("bond_constituents", {"publication_date": date, "family": str, "code": str})
BOND_WEIGHTS = Listing("bond_weights", {"publication_date": date, "family": str, "bucket": str, "code": str})
CALENDAR = Listing("calendar", {"date": date})


@dataclass(frozen=True)
class Selection:
    """`equal` maps columns, which the code names, to the values wanted. `after` is the key of a row already seen."""

    equal: Mapping[str, object]
    first: date | None
    last: date | None
    as_of: datetime | None
    after: Sequence[object] | None
    limit: int


@dataclass(frozen=True)
class Page:
    columns: list[str]
    rows: list[Row]
    more: bool


def read_page(store: Store, listing: Listing, selection: Selection) -> Page:
    key = [f'{name} COLLATE "C"' if kind is str else name for name, kind in listing.key.items()]
    tests = {
        f"{key[0]} >= %s": selection.first,
        f"{key[0]} <= %s": selection.last,
        f"({', '.join(key)}) > %s": selection.after and tuple(selection.after),
        **{f"{column} = %s": value for column, value in selection.equal.items()},
    }
    given = {test: value for test, value in tests.items() if value is not None}
    source = f"{listing.view}_as_of(%s)" if selection.as_of else listing.view
    columns, rows = store.sheet(
        f"SELECT * FROM published.{source} WHERE {' AND '.join(given) or 'true'} ORDER BY {', '.join(key)} LIMIT %s",
        *([selection.as_of] if selection.as_of else []),
        *given.values(),
        selection.limit + 1,
    )
    return Page(columns, rows[: selection.limit], len(rows) > selection.limit)
