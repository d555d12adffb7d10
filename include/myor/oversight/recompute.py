"""Computes a stored version again from what the ledger held when it was published."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from functools import lru_cache, partial
from typing import Any

from myor.formatting import Row
from myor.publishing.figures import Figures, Fixing, recorded_benchmark, recorded_calendar
from myor.sources.bnm.replies import BnmRow, Source, parse_reply
from myor.store import checks, ledger
from myor.store.database import Store
from myor.store.ledger import Content

# Given a change and the stored rows of one of its days, it says how they differ from a recomputation.
Recomputer = Callable[[Row, date, Content], Iterable[str]]


def recomputer(store: Store, benchmark: str) -> Recomputer:
    return partial(_bond_faults, store) if benchmark == ledger.BONDS else _RateRecomputer(store, benchmark)


def _bond_faults(store: Store, change: Row, day: date, stored: Content) -> Iterator[str]:
    from myor.publishing.bonds import figures  # It loads pandas.

    if stored.tables.get("bond_inputs"):
        opening = checks.bond_close_before(store, day, change["change_id"])
        files, carried = figures.stored_files(store, stored), figures.was_carried(stored)
        close = ledger.find_document(store, opening) if opening else None
        yield from figures.differing_rows(
            stored, figures.compute_day(day, files, close, change["inputs"], carried).content
        )


class _RateRecomputer:
    """Quickest from the newest change to the oldest, because a later day's figures include the earlier days'."""

    def __init__(self, store: Store, benchmark: str) -> None:
        self._store, self._benchmark = store, benchmark
        self._history: list[tuple[int, date, Fixing | None]] = []
        self._change: Row = {"change_id": 0}
        self._computed: tuple[Mapping[str, Any], list[Fixing], Figures] | None = None
        self._reply = lru_cache(4)(self._parse_reply)

    def __call__(self, change: Row, day: date, stored: Content) -> Iterator[str]:
        if change["change_id"] != self._change["change_id"]:
            self._change, self._fixings = change, self._fixings_after(change["change_id"])
        for fixing in (Fixing(*row) for row in stored.tables.get("fixings", ())):
            if fixing.origin == "bnm_api" or fixing.origin == "bnm_portal":
                seen = self._reply(fixing.origin, fixing.document or "").get(fixing.reference_date)
                if seen is None or Fixing.observed(seen) != fixing:
                    yield f"the fixing of {fixing.reference_date}, {fixing.rate}%, is not as in its raw reply"
        if not (stored.lines and self._computed_covers_change() and self._rows(day).lines == stored.lines):
            yield from _row_faults(stored, self._own_rows(day))

    def _fixings_after(self, change_id: int) -> list[Fixing]:
        if not self._history or self._history[-1][0] < change_id:
            rows = checks.every_fixing(self._store, self._benchmark)
            self._history = [(row[0], row[1], row[2] and Fixing(*row[2:])) for row in rows]
        current = {day: fixing for change, day, fixing in self._history if change <= change_id}
        return sorted(filter(None, current.values()))

    def _parse_reply(self, source: Source, sha256: str) -> Mapping[date, BnmRow]:
        reply = ledger.find_document(self._store, sha256)
        return parse_reply(source, recorded_benchmark(self._change["inputs"]), reply).rates if reply else {}

    def _computed_covers_change(self) -> bool:
        """Whether the figures at hand come from the same definition, and from the same days and rates and more."""
        if self._computed is None:
            return False
        (later, fixings, _), own = self._computed, self._change["inputs"]
        first, last = own["calendar"]["first"], own["calendar"]["last"]
        closed = [day for day in later["calendar"]["closed_weekdays"] if day <= last]
        return bool(
            (own["definition"], first, own["calendar"]["closed_weekdays"])
            == (later["definition"], later["calendar"]["first"], closed)
            and last <= later["calendar"]["last"]
            and self._fixings == fixings[: len(self._fixings)]
        )

    def _own_rows(self, day: date) -> Content:
        inputs = self._change["inputs"]
        if not self._fixings:
            return Content({})
        if self._computed is None or self._computed[0] is not inputs:
            fixings = {each.reference_date: each for each in self._fixings}
            figures = Figures.compute(recorded_benchmark(inputs), recorded_calendar(inputs), fixings)
            self._computed = inputs, self._fixings, figures
        return self._rows(day)

    def _rows(self, day: date) -> Content:
        return (self._computed[2].contents([day]) if self._computed else {}).get(day, Content({}))


def _row_faults(stored: Content, recomputed: Content) -> Iterator[str]:
    """Names each row that is on one side only."""
    for table in ledger.TABLES:
        have, want = set(stored.lines.get(table, ())), set(recomputed.lines.get(table, ()))
        for lines, wording in ((have - want, "holds the wrong row"), (want - have, "lacks the row")):
            unquoted = (line.strip().replace('"', "") for line in sorted(lines))
            yield from (f"{table} {wording} {line}" for line in unquoted)
