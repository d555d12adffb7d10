"""The demo's stand-in for BNM: `python -m myor.demo.stand_in PORT`."""

import sys
import time
from datetime import date, datetime
from decimal import Decimal
from itertools import cycle, pairwise
from typing import Literal

from pydantic import BaseModel

from myor.demo.home import DEMO_DAY
from myor.demo.replay import ReplayRow, ReplayServer, Reply, shipped_rows
from myor.host.local import write_private
from myor.rates.kuala_lumpur import KUALA_LUMPUR, ZONE
from myor.settings import load_settings
from myor.sources.bnm.replies import FIGURE_FIELDS, PORTAL_HEADINGS, Source

_SCENARIO_FILE = "script.json"
_MADE_UP_MOVES = (Decimal("0.02"), Decimal("0.04"), Decimal("0.06"))
_REVISION = Decimal("0.01")
_MISPRINT = Decimal("0.09")
_UNAVAILABLE: Reply = (503, "text/html", "<html><body><h1>Service Unavailable</h1></body></html>")


class Fault(BaseModel):
    """How BNM fails on a publication day. It ends by the real clock, because the demo's own stands still."""

    kind: Literal["late", "disagree", "outage"]
    day: date
    ends_at: float | None = None

    @property
    def is_on(self) -> bool:
        return self.ends_at is None or time.time() < self.ends_at


class Scenario(BaseModel):
    """`revised` are the publication days on which BNM revises MYOR, and `holidays` those that it skips."""

    revised: set[date] = set()
    holidays: set[date] = set()
    fault: Fault | None = None

    @classmethod
    def load(cls) -> "Scenario":
        settings = load_settings()
        if (path := settings.home / _SCENARIO_FILE).exists():
            return cls.model_validate_json(path.read_text("utf-8"))
        # A demo with no file yet can only have reached 14:00 by playing a revision.
        return cls(
            revised={DEMO_DAY} if settings.clock() >= datetime(2026, 10, 15, 14, tzinfo=ZONE) else set()
        )

    def save(self) -> None:
        write_private(load_settings().home / _SCENARIO_FILE, self.model_dump_json())


def scenario_rows(benchmark: str, scenario: Scenario, today: date) -> dict[date, ReplayRow]:
    """BNM's real history, then a made-up rate for each day that the drills have reached."""
    rows = shipped_rows(benchmark)
    last = Decimal(str(rows[max(rows)]["reference_rate"]))
    calendar = KUALA_LUMPUR.declare(dict.fromkeys(scenario.holidays, "Made up"))
    days = calendar.business_days(DEMO_DAY, max(today, DEMO_DAY))
    for (day, published_on), move in zip(pairwise(days), cycle(_MADE_UP_MOVES)):
        rows[day] = dict.fromkeys(PORTAL_HEADINGS) | {
            "reference_date": str(day),
            "publication_date": str(published_on),
            "reference_rate": str(last + move),
        }
    for day in scenario.revised if benchmark == "MYOR" else ():
        rows[calendar.add(day, -1)] = _moved(rows[calendar.add(day, -1)], _REVISION)
    return rows


def _moved(row: ReplayRow, by: Decimal) -> ReplayRow:
    rate = Decimal(str(row["reference_rate"])) + by
    return row | dict.fromkeys(FIGURE_FIELDS.values()) | {"reference_rate": str(rate)}


class DemoServer(ReplayServer):
    """Follows the demo's scenario, which it reads again for every request."""

    _shown: tuple[Scenario, date] | None = None

    def reply(self, target: str, accept: str) -> Reply:
        today, scenario = self.clock().date(), Scenario.load()
        if self._shown != (scenario, today):
            self.rows = {name: scenario_rows(name, scenario, today) for name in self.rows}
            self._shown = scenario, today
        return _UNAVAILABLE if self._fault() == "outage" else super().reply(target, accept)

    def visible_rows(self, benchmark: str, source: Source) -> dict[date, ReplayRow]:
        rows, fault = super().visible_rows(benchmark, source), self._fault()
        if benchmark == "MYOR" and rows[last := max(rows)]["publication_date"] == str(self.clock().date()):
            if fault == "late":
                del rows[last]
            elif fault == "disagree" and source == "bnm_api":
                rows[last] = _moved(rows[last], _MISPRINT)
        return rows

    def _fault(self) -> str | None:
        fault = Scenario.load().fault
        return fault.kind if fault and fault.is_on and fault.day == self.clock().date() else None


if __name__ == "__main__":
    DemoServer(lambda: load_settings().clock(), int(sys.argv[1])).serve_forever()
