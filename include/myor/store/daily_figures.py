"""Reads a benchmark's current figures for many days at once."""

from datetime import date, datetime
from decimal import Decimal

from myor.rates.kuala_lumpur import ZONE
from myor.store.database import Store
from myor.store.ledger import Values


def current_fixings(store: Store, benchmark: str, first: date) -> list[Values]:
    """Those published from `first` on, in the ledger's columns, oldest first."""
    return store.tuples(
        """SELECT reference_date, rate, volume, origin, document FROM ledger.fixings
           JOIN ledger.current_versions USING (benchmark, publication_date, version)
           WHERE benchmark = %s AND publication_date >= %s ORDER BY reference_date""",
        benchmark,
        first,
    )


def figures_by_day(store: Store, benchmark: str, methodology: str) -> dict[date, dict[str, Decimal]]:
    """Each day's `index`, `index_full` and term rates."""
    rows = store.tuples(
        """SELECT index_date, figure, number FROM published.indexes,
               LATERAL (VALUES ('index', value), ('index_full', value_full)) AS both_values (figure, number)
           WHERE (benchmark, methodology) = %s AND method = 'plain'
           UNION ALL
           SELECT publication_date, tenor, rate FROM published.term_rates WHERE (benchmark, methodology) = %s""",
        *[(benchmark, methodology)] * 2,
    )
    figures: dict[date, dict[str, Decimal]] = {}
    for day, name, value in rows:
        figures.setdefault(day, {})[name] = value
    return figures


def rates_ever_published(store: Store, benchmark: str, reference_date: date) -> set[Decimal]:
    sql = "SELECT rate FROM ledger.fixings WHERE benchmark = %s AND reference_date = %s"
    return {rate for (rate,) in store.tuples(sql, benchmark, reference_date)}


def first_publication_reaching(store: Store, benchmark: str, day: date) -> date | None:
    """The first publication that holds an index value for that day or a later one."""
    sql = "SELECT min(publication_date) FROM published.indexes WHERE benchmark = %s AND index_date >= %s"
    first: date | None = store.value(sql, benchmark, day)
    return first


def last_final_times(store: Store, benchmark: str) -> dict[date, datetime]:
    """Of the last publication dates, withdrawn ones included. Older days are long past theirs."""
    rows = store.tuples(
        """SELECT publication_date, ledger.final_at(benchmark, publication_date) FROM (
               SELECT benchmark, publication_date FROM ledger.versions WHERE benchmark = %s AND version = 1
               ORDER BY publication_date DESC LIMIT 7) AS last""",
        benchmark,
    )
    return {day: final_at.astimezone(ZONE) for day, final_at in rows}
