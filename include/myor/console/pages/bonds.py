"""The bond indexes: a day's levels, one bucket's history, and a family's constituents."""

from fastapi import APIRouter, Request, Response

from myor.console.rendering import Chart, OptionalDate, reading, render
from myor.publishing.publication import latest_days
from myor.store.ledger import BONDS

router = APIRouter()


@router.get("/bonds")
def bonds(request: Request, day: OptionalDate = None, bucket: str = "all", family: str = "MGS") -> Response:
    from myor.bonds.series import BUCKETS, COMPOSITE, FAMILY_NAMES  # pandas would slow Airflow's start

    families = [*FAMILY_NAMES, COMPOSITE]
    bucket, family = bucket if bucket in BUCKETS else "all", family if family in FAMILY_NAMES else "MGS"
    with reading() as store:
        day = day or next(iter(latest_days(store, BONDS, 1)), None)
        _, history = store.table(
            "SELECT publication_date, family, level FROM published.bond_levels WHERE bucket = %s ORDER BY 1",
            bucket,
        )
        by_day = {when: {"publication_date": when} for when, _, _ in history}
        for when, name, level in history:
            by_day[when][name] = level
        # The Composite is weekly, so on most days its row is an earlier one.
        levels = store.rows(
            """SELECT DISTINCT ON (family) * FROM published.bond_levels
               WHERE bucket = %s AND publication_date BETWEEN %s::date - 14 AND %s
               ORDER BY family, publication_date DESC""",
            bucket,
            day,
            day,
        )
        of_the_day = "SELECT * FROM published.%s WHERE publication_date = %%s AND family = %%s ORDER BY code"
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
            constituents=store.rows(of_the_day % "bond_constituents", day, family),
            exclusions=store.rows(of_the_day % "bond_exclusions", day, family),
        )
