"""Reads the current bond indexes, and what they were computed from."""

from datetime import date
from decimal import Decimal
from typing import Any, Literal

from myor.formatting import Row
from myor.store.database import Store


def input_checksums(store: Store) -> dict[date, list[str]]:
    """The checksums of each day's securities and prices files."""
    rows = store.tuples(
        """SELECT publication_date, securities, prices FROM ledger.bond_inputs
           JOIN ledger.current_versions USING (benchmark, publication_date, version)"""
    )
    return {day: checksums for day, *checksums in rows}


def recorded_inputs(store: Store, day: date) -> dict[str, Any]:
    """The inputs of the change that wrote the day's current version."""
    inputs: dict[str, Any] = store.value(
        """SELECT inputs FROM ledger.versions v JOIN ledger.changes USING (change_id)
           WHERE v.benchmark = 'bonds' AND publication_date = %s ORDER BY version DESC LIMIT 1""",
        day,
    )
    return inputs


def level_history(store: Store, bucket: str) -> list[tuple[date, str, Decimal]]:
    """Each day's level of each family, oldest first."""
    sql = "SELECT publication_date, family, level FROM published.bond_levels WHERE bucket = %s ORDER BY 1"
    return store.tuples(sql, bucket)


def levels_on(store: Store, bucket: str, day: date | None) -> list[Row]:
    """The Composite is weekly, so on most days its row is an earlier one."""
    sql = """SELECT DISTINCT ON (family) * FROM published.bond_levels
             WHERE bucket = %s AND publication_date BETWEEN %s::date - 14 AND %s
             ORDER BY family, publication_date DESC"""
    return store.rows(sql, bucket, day, day)


def bonds_on(
    store: Store, view: Literal["bond_constituents", "bond_exclusions"], day: date | None, family: str
) -> list[Row]:
    sql = f"SELECT * FROM published.{view} WHERE publication_date = %s AND family = %s ORDER BY code"
    return store.rows(sql, day, family)
