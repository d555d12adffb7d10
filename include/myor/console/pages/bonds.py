"""The bond indexes: a day's levels, one bucket's history, and a family's constituents."""

from datetime import date

from fastapi import APIRouter, Request, Response

from myor.console.rendering import Chart, OptionalDate, reading, render
from myor.store.bonds import bonds_on, level_history, levels_on
from myor.store.ledger import BONDS
from myor.store.versions import latest_days

router = APIRouter()


@router.get("/bonds")
def bonds(request: Request, day: OptionalDate = None, bucket: str = "all", family: str = "MGS") -> Response:
    from myor.bonds.series import BUCKETS, COMPOSITE, FAMILY_NAMES  # pandas would slow Airflow's start

    families = [*FAMILY_NAMES, COMPOSITE]
    bucket, family = bucket if bucket in BUCKETS else "all", family if family in FAMILY_NAMES else "MGS"
    with reading() as store:
        day = day or next(iter(latest_days(store, BONDS, 1)), None)
        history = level_history(store, bucket)
        by_day: dict[date, dict[str, object]] = {when: {"publication_date": when} for when, _, _ in history}
        for when, name, level in history:
            by_day[when][name] = level
        levels = levels_on(store, bucket, day)
        return render(
            request,
            store,
            "bonds.html",
            inbox=store.settings.inbox,
            day=day,
            published=day in by_day,
            bucket=bucket,
            family=family,
            buckets=BUCKETS,
            families=FAMILY_NAMES,
            levels=sorted(levels, key=lambda row: families.index(row["family"])),
            chart=Chart.of(f"Levels, bucket {bucket}", list(by_day.values()), families),
            constituents=bonds_on(store, "bond_constituents", day, family),
            exclusions=bonds_on(store, "bond_exclusions", day, family),
        )
