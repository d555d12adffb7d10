"""The figures that the web pages show: of single versions, of a span of days, and of the bond indexes."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from myor.formatting import Row
from myor.store.database import Store


class VersionKey(NamedTuple):
    benchmark: str
    publication_date: date
    version: int


class FigureKey(NamedTuple):
    """`group` is a methodology or a bond family, and `name` a lookback, a tenor or a bucket."""

    kind: Literal["rate", "plain", "lag", "shift", "term", "level"]
    group: str
    name: str
    day: date | None


Figures = dict[FigureKey, Decimal]


def figures_of(store: Store, versions: Sequence[VersionKey]) -> dict[VersionKey, Figures]:
    """Every figure of each version, the main ones first. A withdrawal has none."""
    found: dict[VersionKey, Figures] = {each: {} for each in versions}
    of_version = "(benchmark, publication_date, version) = (v.benchmark, v.publication_date, v.version)"
    rows = store.tuples(
        f"""SELECT v.*, f.kind, f.family, f.name, f.day, f.value
            FROM unnest(%s::text[], %s::date[], %s::integer[]) v (benchmark, publication_date, version), LATERAL (
                SELECT 0, 0, 'rate', '', '', reference_date, rate FROM published.all_fixings WHERE {of_version}
                UNION ALL
                SELECT CASE method WHEN 'plain' THEN 1 WHEN 'lag' THEN 3 ELSE 4 END, lookback, method, methodology,
                       lookback::text, index_date, value FROM published.all_indexes WHERE {of_version}
                UNION ALL
                SELECT 2, days, 'term', methodology, tenor, NULL, rate FROM published.all_term_rates WHERE {of_version}
                UNION ALL
                SELECT (bucket <> 'all')::integer, 0, 'level', family, bucket, NULL, level
                FROM published.all_bond_levels WHERE {of_version}
                OFFSET 0
            ) f (rank, length, kind, family, name, day, value)
            ORDER BY f.rank, f.length, f.family, f.name, f.day""",
        *([each[at] for each in found] for at in range(3)),
    )
    for row in rows:
        found[VersionKey(*row[:3])][FigureKey(*row[3:-1])] = row[-1]
    return found


def last_days(store: Store, benchmark: str, count: int) -> list[Row]:
    """Rows of `published.days`, newest first."""
    sql = "SELECT * FROM published.days WHERE benchmark = %s ORDER BY publication_date DESC LIMIT %s"
    return store.rows(sql, benchmark, count)


def base_dates(store: Store, version: VersionKey) -> dict[str, date]:
    """The base date of each methodology's index."""
    sql = "SELECT methodology, base_date FROM published.all_indexes WHERE (benchmark, publication_date, version) = %s"
    return dict(store.tuples(sql, tuple(version)))


def days_in_span(store: Store, benchmark: str, methodology: str, first: date, last: date) -> list[Row]:
    """A row for each publication, oldest first, with its rate, its plain index and a key for each tenor."""
    of_day = "(benchmark, publication_date, version) = (d.benchmark, d.publication_date, d.version)"
    rows = store.rows(
        f"""SELECT publication_date, version, change_id, status, reference_date, rate, origin, i.*, t.*
            FROM published.days d
            LEFT JOIN LATERAL (
                SELECT base_date, value AS index, value_full AS index_full FROM published.all_indexes
                WHERE {of_day} AND (methodology, method, lookback, index_date) = (%s, 'plain', 0, d.publication_date)
                OFFSET 0
            ) i ON true
            CROSS JOIN LATERAL (
                SELECT array_agg(tenor) AS tenors, array_agg(rate) AS rates FROM published.all_term_rates
                WHERE {of_day} AND methodology = %s
            ) t
            WHERE benchmark = %s AND publication_date BETWEEN %s AND %s ORDER BY publication_date""",
        methodology,
        methodology,
        benchmark,
        first,
        last,
    )
    return [{**row, **dict(zip(row["tenors"] or (), row["rates"] or (), strict=True))} for row in rows]


_REVISION = "benchmark, publication_date, version, kind, reason, published_at, change_id"


def revising_changes(store: Store, before: int, limit: int) -> list[Row]:
    """The last changes that replaced versions, newest first. A row is the first such day, with a count of `days`."""
    return store.rows(
        f"""WITH RECURSIVE found (change_id) AS (
                -- From one change to the one before it, so that the cost does not grow with the store's age.
                SELECT %s::bigint
                UNION ALL
                SELECT (SELECT change_id FROM published.all_versions WHERE version > 1 AND change_id < found.change_id
                        ORDER BY change_id DESC LIMIT 1)
                FROM found WHERE change_id IS NOT NULL
            )
            SELECT first_day.* FROM (TABLE found OFFSET 1 LIMIT %s) c, LATERAL (
                SELECT {_REVISION}, count(*) OVER () AS days, max(publication_date) OVER () AS last_date
                FROM published.all_versions WHERE change_id = c.change_id AND version > 1
                ORDER BY publication_date LIMIT 1
            ) first_day ORDER BY first_day.change_id DESC""",
        before,
        limit,
    )


def revised_days(store: Store, change_id: int, first: date, limit: int) -> list[Row]:
    """The versions with which one change replaced earlier ones, from a day on."""
    return store.rows(
        f"""SELECT {_REVISION} FROM published.all_versions
            WHERE change_id = %s AND version > 1 AND publication_date >= %s ORDER BY publication_date LIMIT %s""",
        change_id,
        first,
        limit,
    )


def last_bond_day(store: Store, until: date = date.max) -> date | None:
    day: date | None = store.value(
        """SELECT publication_date FROM published.bond_levels WHERE benchmark = 'bonds' AND publication_date <= %s
           ORDER BY publication_date DESC LIMIT 1""",
        until,
    )
    return day


def bond_levels(store: Store, bucket: str, first: date, last: date) -> list[Row]:
    """One bucket of every family, oldest first."""
    return store.rows(
        """SELECT publication_date, family, level, yield, duration, modified_duration, convexity, market_value, bonds,
                  carried_forward, made_up
           FROM published.bond_levels
           WHERE benchmark = 'bonds' AND bucket = %s AND publication_date BETWEEN %s AND %s ORDER BY 1""",
        bucket,
        first,
        last,
    )


def bonds_on(
    store: Store, view: Literal["bond_constituents", "bond_exclusions"], day: date, family: str
) -> tuple[list[str], list[Row]]:
    return store.sheet(
        f"SELECT * FROM published.{view} WHERE (benchmark, publication_date, family) = %s ORDER BY code",
        ("bonds", day, family),
    )


def calendar_days(store: Store, year: int) -> list[Row]:
    sql = "SELECT * FROM published.calendar WHERE date BETWEEN %s AND %s ORDER BY date"
    return store.rows(sql, date(year, 1, 1), date(year, 12, 31))
