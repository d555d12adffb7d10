"""The views as paged lists."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Annotated, Any
from urllib.parse import quote, urlencode

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from myor.api import examples, replies
from myor.api.parameters import MAX_ROWS, AsOf, BenchmarkName, Day, Paged, parse_day
from myor.api.reader import reader_of
from myor.api.replies import ApiError, Reply
from myor.bonds.series import BUCKETS, COMPOSITE, FAMILY_NAMES
from myor.formatting import as_text
from myor.rates.definitions import Benchmark
from myor.rates.index import Method
from myor.store.database import Store
from myor.store.ledger import BONDS
from myor.store.published import listings
from myor.store.published.figures import last_bond_day
from myor.store.published.history import published_definition
from myor.store.published.listings import Listing, Selection

MAX_BOND_DAYS = 7

router = APIRouter(prefix="/v1")

MethodologyFilter = Annotated[str | None, Field(description="bpam or bnm.", examples=["bpam"])]
FamilyFilter = Annotated[str | None, Field(description=f"{', '.join(FAMILY_NAMES)} or {COMPOSITE}.")]
BucketFilter = Annotated[
    str | None, Field(description=f"Years to maturity: {', '.join(BUCKETS)}.", examples=["all"])
]


class Dated(Paged, AsOf):
    pass


class Series(Paged):
    methodology: MethodologyFilter = None
    method: Method | None = Field(
        None, description="lag is a lookback, and shift one with an observation shift."
    )
    lookback: int | None = Field(None, description="Business days: 0, 2 or 5.")


class Indexes(Series, AsOf):
    pass


class TermRates(Paged, AsOf):
    methodology: MethodologyFilter = None
    tenor: str | None = Field(None, description="1W, 1M, 2M, 3M, 6M or 12M.", examples=["3M"])


class BondLevels(Paged, AsOf):
    family: FamilyFilter = None
    bucket: BucketFilter = None


class Constituents(Paged):
    day: Day | None = Field(None, alias="date", description="The valuation day. By default the last one.")
    family: FamilyFilter = None


class Weights(Constituents):
    bucket: BucketFilter = None


@router.get("/calendar", responses=examples.responses([examples.CALENDAR], next=None))
async def calendar(request: Request, query: Annotated[Dated, Query()]) -> Response:
    """Every day from 2015 to at least ten years ahead, and whether Kuala Lumpur is open."""
    return await _page(request, listings.CALENDAR, query)


@router.get("/bonds/levels", responses=examples.responses([examples.BOND_LEVEL], next=None))
async def bond_levels(request: Request, query: Annotated[BondLevels, Query()]) -> Response:
    """The bond indexes, by valuation day."""
    return await _page(request, listings.BOND_LEVELS, query)


@router.get("/bonds/constituents", responses=examples.responses([examples.BOND_CONSTITUENT], next=None))
async def bond_constituents(request: Request, query: Annotated[Constituents, Query()]) -> Response:
    """One day's bonds, with the prices used and each bond's weight in its family. `from` and `to` may span a week."""
    return await _page(request, listings.BOND_CONSTITUENTS, query)


@router.get("/bonds/weights", responses=examples.responses([examples.BOND_WEIGHT], next=None))
async def bond_weights(request: Request, query: Annotated[Weights, Query()]) -> Response:
    """One day's weight of each bond in each index. `from` and `to` may span a week."""
    return await _page(request, listings.BOND_WEIGHTS, query)


@router.get("/{benchmark}/daily", responses=examples.responses([examples.DAILY], next=None))
async def daily(request: Request, benchmark: BenchmarkName, query: Annotated[Paged, Query()]) -> Response:
    """A row for each publication date, with the rate and with BPAM's and BNM's index and compounded rates."""
    return await _page(request, listings.DAILY, query, benchmark)


@router.get("/{benchmark}/days", responses=examples.responses([examples.DAY], next=None))
async def days(request: Request, benchmark: BenchmarkName, query: Annotated[Paged, Query()]) -> Response:
    """Each publication and whether it is final, by publication date."""
    return await _page(request, listings.DAYS, query, benchmark)


@router.get("/{benchmark}/fixings", responses=examples.responses([examples.FIXING], next=None))
async def fixings(request: Request, benchmark: BenchmarkName, query: Annotated[Dated, Query()]) -> Response:
    """The overnight rates, by reference date."""
    return await _page(request, listings.FIXINGS, query, benchmark)


@router.get("/{benchmark}/indexes", responses=examples.responses([examples.INDEX], next=None))
async def indexes(request: Request, benchmark: BenchmarkName, query: Annotated[Indexes, Query()]) -> Response:
    """The compounded indexes on business days, by index date."""
    return await _page(request, listings.INDEXES, query, benchmark)


@router.get("/{benchmark}/daily-indexes", responses=examples.responses([examples.DAILY_INDEX], next=None))
async def daily_indexes(
    request: Request, benchmark: BenchmarkName, query: Annotated[Series, Query()]
) -> Response:
    """The compounded indexes on every calendar day, by index date."""
    return await _page(request, listings.DAILY_INDEXES, query, benchmark)


@router.get("/{benchmark}/term-rates", responses=examples.responses([examples.TERM_RATE], next=None))
async def term_rates(
    request: Request, benchmark: BenchmarkName, query: Annotated[TermRates, Query()]
) -> Response:
    """The backward-looking compounded rates, by publication date."""
    return await _page(request, listings.TERM_RATES, query, benchmark)


async def _page(request: Request, listing: Listing, query: Paged, benchmark: str | None = None) -> Response:
    query.check_order()
    reader, after = reader_of(request), None if query.page is None else _key_in(query.page, listing)
    filters = {column: value for column in listing.key if (value := getattr(query, column, None)) is not None}

    def work(store: Store) -> Reply:
        equal: dict[str, object] = {}
        choices: Mapping[str, Collection[object]] = {"family": (*FAMILY_NAMES, COMPOSITE), "bucket": BUCKETS}
        if benchmark is not None:
            equal["benchmark"] = name = reader.benchmark(store, benchmark)
            if filters:
                choices = _series_of(published_definition(store, name) or store.settings.benchmark(name))
        equal |= {column: _choice(column, value, choices[column]) for column, value in filters.items()}
        as_of, limit = getattr(query, "as_of", None), query.limit or MAX_ROWS
        first, last = query.first, query.last
        if isinstance(query, Constituents):
            equal["benchmark"], (first, last) = BONDS, _bond_days(store, query, after)
        page = listings.read_page(store, listing, Selection(equal, first, last, as_of, after, limit))
        next_page = None
        if page.more:
            # A CSV file has no place to say that it was cut short.
            if query.format == "csv" and query.limit is None:
                raise ApiError.of(
                    "limit",
                    f"there are more than {MAX_ROWS:,} rows. Narrow from and to, or give a limit and follow the "
                    "Link header.",
                )
            next_page = url_with(
                request, store, page=",".join(as_text(page.rows[-1][each]) for each in listing.key)
            )
        return replies.many(store, page.columns, page.rows, query.format, next_page)

    return await reader.answer(request, work)


def _bond_days(store: Store, query: Constituents, after: Sequence[Any] | None) -> tuple[date, date]:
    """A day has tens of thousands of weights, so a request must name a short span."""
    if query.day and (query.first or query.last):
        raise ApiError.of("date", "give either date, or from and to.")
    # A later page stays on its own day, even if a newer one has been published meanwhile.
    newest = after[0] if after and not query.first else last_bond_day(store, query.last or date.max)
    first = query.day or query.first or newest or date.max
    last = query.day or query.last or newest or first
    if query.first and (last - first).days >= MAX_BOND_DAYS:
        raise ApiError.of("from", f"ask for at most {MAX_BOND_DAYS} days at a time.")
    return first, last


def url_with(request: Request, store: Store, **changed: object) -> str:
    path = store.settings.api_path + request.scope["path"]
    return f"{quote(path)}?{urlencode({**request.query_params, **changed})}"


def _series_of(definition: Benchmark) -> Mapping[str, Collection[object]]:
    rules = definition.methodologies.values()
    return {
        "methodology": definition.methodologies,
        "method": ("plain", "lag", "shift"),
        "lookback": sorted({0, *(days for each in rules for days in each.lookbacks)}),
        "tenor": dict.fromkeys(tenor for each in rules for tenor in each.tenors),
    }


def _choice(parameter: str, given: object, choices: Collection[object]) -> object:
    """A misspelt filter would otherwise look like a span with no rows. An unescaped + arrives as a space."""
    for each in choices:
        if str(each).casefold() == str(given).replace(" ", "+").casefold():
            return each
    raise ApiError.of(parameter, f"choose from {', '.join(map(str, choices))}.")


def _key_in(page: str, listing: Listing) -> list[object]:
    try:
        if page.isprintable():
            parts = zip(page.split(",", len(listing.key) - 1), listing.key.values(), strict=True)
            return [parse_day(part) if kind is date else kind(part) for part, kind in parts]
    except ValueError:
        pass
    raise ApiError.of("page", "this is not a value that `next` gave. Leave it out to start again.")
