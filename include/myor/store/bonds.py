"""Reads the current bond indexes, and what they were computed from."""

from datetime import date
from typing import Any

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
