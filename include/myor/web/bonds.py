"""The bond indexes: a day's levels, a year of one bucket, and a family's constituents."""

from collections.abc import Collection
from datetime import date, timedelta

from myor.errors import InputError, UsageError
from myor.store.published import figures
from myor.web.page import Chart, Day, File, Page, PageQuery, PageRequest, csv_file

CHART_DAYS = 366
# A family may have thousands of bonds. The download has them all.
SHOWN_BONDS = 200


class BondsQuery(PageQuery):
    day: Day | None = None
    bucket: str = "all"
    family: str = "MGS"


def bonds(request: PageRequest) -> Page:
    from myor.bonds.series import BUCKETS, COMPOSITE, FAMILY_NAMES  # pandas would slow Airflow's start

    store, query = request.store, request.query(BondsQuery)
    bucket, family = _one_of(BUCKETS, query.bucket), _one_of(FAMILY_NAMES, query.family)
    day = figures.last_bond_day(store, query.day or date.max)
    context: dict[str, object] = {"asked": query.day, "day": day, "bucket": bucket, "family": family}
    context |= {"buckets": BUCKETS, "families": FAMILY_NAMES}
    if day is None:
        return Page("bonds.html", context)
    families, history = (
        [*FAMILY_NAMES, COMPOSITE],
        figures.bond_levels(store, bucket, day - timedelta(CHART_DAYS), day),
    )
    by_day = {row["publication_date"]: {"publication_date": row["publication_date"]} for row in history}
    for row in history:
        by_day[row["publication_date"]][row["family"]] = row["level"]
    # The Composite is weekly, so on most days its last row is from an earlier day.
    latest = {row["family"]: row for row in history}
    constituents = figures.bonds_on(store, "bond_constituents", day, family)[1]
    shown = {
        "levels": [latest[name] for name in families if name in latest],
        "chart": Chart.of(f"Index levels, bucket {bucket}", list(by_day.values()), families),
        "count": len(constituents),
        "constituents": sorted(constituents, key=lambda row: -row["weight"])[:SHOWN_BONDS],
        "exclusions": figures.bonds_on(store, "bond_exclusions", day, family)[1],
    }
    return Page("bonds.html", context | shown)


def bonds_csv(request: PageRequest) -> File:
    from myor.bonds.series import FAMILY_NAMES

    store, query = request.store, request.query(BondsQuery)
    family, day = _one_of(FAMILY_NAMES, query.family), figures.last_bond_day(store, query.day or date.max)
    if day is None:
        raise InputError("The bond indexes have no publication up to that day. Choose a later day.")
    columns, rows = figures.bonds_on(store, "bond_constituents", day, family)
    return csv_file(store, f"{family}-{day}", [each for each in columns if each != "rehearsal"], rows)


def _one_of(choices: Collection[str], given: str) -> str:
    """An unescaped + arrives as a space."""
    if (choice := given.replace(" ", "+")) not in choices:
        raise UsageError(f"There is no {given[:60]!r}. Choose from: {', '.join(choices)}.")
    return choice
