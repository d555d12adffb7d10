"""Homes in which MYOR, MYOR-i and the bond indexes have been published every day for years, on made-up figures."""

import json
import os
import random
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import date, datetime, time
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from unittest import mock

from benchmarks.rehearsal import rehearsal
from myor import KUALA_LUMPUR
from myor.demo.made_up_bonds import made_up_bonds
from myor.demo.replay import portal_page
from myor.document import Document
from myor.publishing.bonds.figures import compute_day, stored_document
from myor.publishing.bonds.inbox import BondMethod, DayFiles
from myor.publishing.exports.folders import export
from myor.publishing.figures import Figures, Fixing, calendar_inputs
from myor.rates.kuala_lumpur import ZONE
from myor.store import answers, events, ledger, reconciliations
from tests.support.desk import Desk

FIRST = date(2022, 3, 25)
BONDS_HELD = 20
# Ten years take about ten minutes to build, so they are kept. Remove this folder to build them again.
KEPT = Path(tempfile.gettempdir()) / "myor-aged-stores"
SCHEDULER = ledger.Authority("scheduler", "airflow")


@contextmanager
def aged(years: int) -> Iterator[tuple[Desk, Path]]:
    """A copy to work on. Its clock shows 12:00 on the next business day, and the stand-in has that day's rates."""
    kept, last = KEPT / str(years), KUALA_LUMPUR.preceding(FIRST.replace(year=FIRST.year + years))
    days = KUALA_LUMPUR.business_days(FIRST, last)
    if not (kept / "complete").exists():
        with rehearsal(kept) as (desk, _):
            _build(desk, days)
        (kept / "complete").touch()
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["cp", "--archive", kept / "postgres", folder], check=True)
        subprocess.run(["cp", "--archive", "--link", kept / "exports", folder], check=True)
        with rehearsal(Path(folder)) as (desk, home):
            _make_up_rates(desk, days)
            desk.at(f"{KUALA_LUMPUR.add(last, 1)} 12:00")
            desk.sql("ANALYZE")
            yield desk, home


def _make_up_rates(desk: Desk, days: list[date]) -> None:
    for name in desk.bnm.rows:
        desk.bnm.rows[name], draw = {}, random.Random(name)
        for day in days:
            desk.bnm.set_rate(day, f"{draw.uniform(2.7, 2.8):.2f}", name)


def _build(desk: Desk, days: list[date]) -> None:
    """Goes on from where an interrupted build stopped."""
    _make_up_rates(desk, days)
    with desk.open() as store, mock.patch.object(os, "fsync"):
        store.execute("SET synchronous_commit = off")
        for name in desk.bnm.rows:
            _publish_rates(desk, store, name, days)
        _publish_bonds(store, days[1:])
        for name in [*desk.bnm.rows, ledger.BONDS]:
            export(store, name)


def _at(store, day: date, hour: int):
    return replace(
        store, settings=store.settings.model_copy(update={"now": datetime.combine(day, time(hour), ZONE)})
    )


def _publish_rates(desk: Desk, store, name: str, days: list[date]) -> None:
    """What each morning would have recorded. The figures are computed once, and not again for every day."""
    rows, replies, fixings = desk.bnm.rows[name], {}, {}
    for day in days[:-1]:
        month = {each: rows[each] for each in KUALA_LUMPUR.business_days(max(day.replace(day=1), FIRST), day)}
        api, portal = json.dumps({"data": [*month.values()]}), portal_page([*month.values()][::-1])
        replies[day] = {
            "bnm_api": Document(f"api/{day}", api.encode()),
            "bnm_portal": Document(f"portal/{day}", portal.encode()),
        }
        fixings[day] = Fixing.of(
            day, Decimal(rows[day]["reference_rate"]), "bnm_api", None, replies[day]["bnm_api"].sha256
        )
    figures = Figures.compute(store.settings.benchmark(name), KUALA_LUMPUR, fixings)
    inputs, contents, done = figures.inputs(), figures.contents(days), ledger.current_versions(store, name)
    for reference, day in pairwise(days):
        if day in done:
            continue
        then, ahead = _at(store, day, 10), str(KUALA_LUMPUR.add(day, 5))
        closed = [each for each in inputs["calendar"]["closed_weekdays"] if each <= ahead]
        calendar = inputs["calendar"] | {"last": ahead, "closed_weekdays": closed}
        with then.locked(name):
            ledger.keep_documents(then, replies[reference].values())
            given = [
                answers.Answer(
                    reference,
                    source,
                    "rate",
                    then.settings.now,
                    fixings[reference].rate,
                    None,
                    day,
                    reply.sha256,
                )
                for source, reply in replies[reference].items()
            ]
            answers.record(then, name, given)
            draft = ledger.Draft(day, "original", "Published by BNM", contents[day])
            _append(then, name, draft, inputs | {"calendar": calendar})
            reconciliations.record(then, name, day, 1, 0, [])


def _publish_bonds(store, days: list[date]) -> None:
    securities, prices = made_up_bonds(BONDS_HELD, days)
    done, close = [*ledger.current_versions(store, ledger.BONDS).values()], None
    for content in ledger.contents(store, ledger.BONDS, done[-1:]).values():
        close = stored_document(store, content, "close")
    for day in days[len(done) :]:
        tables = securities[securities["effective_date"] <= str(day)], prices[prices["date"] == str(day)]
        named = zip(DayFiles._fields, tables, strict=True)
        files = DayFiles(
            *(Document(f"{day}/{name}.csv", each.to_csv(index=False).encode()) for name, each in named)
        )
        inputs = calendar_inputs(KUALA_LUMPUR, days[0], KUALA_LUMPUR.add(day, 5))
        inputs |= {
            "date_order": None,
            "decimal": None,
            "methods": {str(day): asdict(BondMethod.of(store.settings))},
        }
        computed, then = compute_day(day, files, close, inputs, carry_forward=False), _at(store, day, 18)
        with then.locked(ledger.BONDS):
            ledger.keep_documents(then, [*files, close := computed.close])
            _append(
                then, ledger.BONDS, ledger.Draft(day, "original", "From the inbox", computed.content), inputs
            )


def _append(store, name: str, draft: ledger.Draft, inputs: dict) -> None:
    ledger.append(store, name, [draft], inputs, SCHEDULER)
    change = str(ledger.head(store, name)["change_id"])
    events.record(store, events.Event(name, draft.publication_date, "announced", "Asset event sent.", change))
