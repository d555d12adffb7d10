"""Computes a day's rows from its files and the last close, for publication and again for `verify`."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import isclose
from typing import Any

import pandas as pd

from myor.bonds import BondClose, compute_bond_indexes
from myor.bonds.arrays import shown_rows
from myor.bonds.close import HOLDING_COLUMNS
from myor.document import Document
from myor.errors import InputError
from myor.formatting import as_text
from myor.publishing.bonds.inbox import MADE_UP_PREFIX, BondMethod, DayFiles
from myor.publishing.figures import recorded_calendar
from myor.sources.files.grid import InputFile
from myor.sources.files.kinds.bonds import read_bond_prices, read_bond_securities
from myor.sources.files.options import DateOrder, DecimalMark, ReadingOptions
from myor.sources.files.tables.roles import across_files
from myor.store import ledger
from myor.store.database import Store
from myor.store.ledger import TABLES, Content, Values

# Floating point may differ in its last bits from one processor to another.
_RELATIVE_NOISE = 1e-12
_FIGURE_TABLES = ("bond_levels", "bond_constituents", "bond_exclusions")


@dataclass(frozen=True)
class BondDay:
    content: Content
    close: Document
    made_up: bool
    warnings: list[str]


def compute_day(
    day: date, files: DayFiles, opening: Document | None, inputs: Mapping[str, Any], carry_forward: bool
) -> BondDay:
    """`inputs` are as the change records them: the calendar, the day's method, and how to read a file."""
    warnings: list[str] = []
    order, mark = inputs["date_order"], inputs["decimal"]
    method = BondMethod.recorded(inputs, day)
    options = ReadingOptions(
        order and DateOrder(order),
        mark and DecimalMark(mark),
        warn=warnings.append,
        columns=method.columns,
        ignore_columns=method.ignore_columns,
    )
    listed, quoted = (InputFile(each.source, each.body) for each in files)
    with across_files(options) as shared:
        securities = read_bond_securities(
            listed, shared, conventions=method.reads_conventions, strict=method.strict
        )
        prices = read_bond_prices(quoted, shared, strict=method.strict)
    prices = prices[prices["date"] == pd.Timestamp(day)]
    if prices.empty:
        raise InputError(
            f"{files.prices.source} has no quote dated {day}. Put that day's prices in its folder."
        )
    indexes = compute_bond_indexes(
        securities,
        prices,
        opening=_read_close(opening) if opening else None,
        calendar=recorded_calendar(inputs),
        carry_forward=carry_forward,
        last_period=method.last_period,
    )
    close = _close_document(indexes.close)
    made_up = bool(securities["code"].astype(str).str.startswith(MADE_UP_PREFIX).any())
    frames = (indexes.levels, indexes.close.constituents, indexes.left_out(day))
    tables: dict[str, list[Values]] = {
        name: [tuple(row[column] for column in TABLES[name]) for row in shown_rows(frame)]
        for name, frame in zip(_FIGURE_TABLES, frames, strict=True)
    }
    tables["bond_inputs"] = [(files.securities.sha256, files.prices.sha256, close.sha256, made_up)]
    return BondDay(Content(tables), close, made_up, [*warnings, *indexes.warnings])


def differing_rows(stored: Content, recomputed: Content) -> Iterator[str]:
    for table in _FIGURE_TABLES:
        have, want = (sorted(each.tables.get(table, ()), key=_key) for each in (stored, recomputed))
        if [*map(_key, have)] != [*map(_key, want)]:
            odd = {*map(_key, have)} ^ {*map(_key, want)}
            yield from (f"{table} lacks, or should not have, the row {','.join(key)}" for key in sorted(odd))
            continue
        for ours, theirs in zip(have, want, strict=True):
            if not all(map(_same_cell, ours, theirs)):
                yield f"{table} holds the wrong row {','.join(map(as_text, ours))}"


def was_computed_from(content: Content, files: DayFiles) -> bool:
    (inputs,) = content.rows("bond_inputs")
    return all(inputs[name] == file.sha256 for name, file in files._asdict().items())


def was_carried(content: Content) -> bool:
    return any(row["carried_forward"] for row in content.rows("bond_constituents"))


def stored_document(store: Store, content: Content, name: str) -> Document:
    """`securities`, `prices` or `close`."""
    found = ledger.find_document(store, content.rows("bond_inputs")[0][name])
    if found is None:
        raise InputError(f"The stored {name} file is missing. Run `myor verify`, and restore from a backup.")
    return found


def stored_files(store: Store, content: Content) -> DayFiles:
    return DayFiles(*(stored_document(store, content, name) for name in DayFiles._fields))


def _same_cell(ours: object, theirs: object) -> bool:
    """Noise can tip a figure that lies on a rounding boundary by one in its last place."""
    if isinstance(ours, Decimal) and isinstance(theirs, Decimal):
        last_place = Decimal(1).scaleb(int(theirs.as_tuple().exponent))
        return abs(ours - theirs) <= last_place or isclose(ours, theirs, rel_tol=_RELATIVE_NOISE)
    return ours == theirs


def _key(row: Values) -> Values:
    """A level's family and bucket, or a bond's code and family."""
    return row[:2]


def _close_document(close: BondClose) -> Document:
    held = close.constituents[list(HOLDING_COLUMNS)].astype({"maturity_date": str})
    state = {"date": str(close.date), "levels": close.levels, "holdings": held.to_dict("list")}
    if close.conventions:
        state["conventions"] = close.conventions
    return Document(f"{close.date}/close.json", json.dumps(state).encode())


def _read_close(document: Document) -> BondClose:
    state = json.loads(document.body)
    day, held = date.fromisoformat(state["date"]), pd.DataFrame(state["holdings"])
    return BondClose(day, state["levels"], held, state.get("conventions", {}))
