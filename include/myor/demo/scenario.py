"""What the demo has staged: its clock and other settings, and the made-up part of BNM's story."""

import time
from datetime import date, datetime
from typing import Literal

from dotenv import set_key
from pydantic import BaseModel

from myor.host.local import write_private
from myor.rates.kuala_lumpur import ZONE
from myor.settings import SETTINGS_FILE, load_settings

DEMO_DAY = date(2026, 10, 15)

_FILE = "script.json"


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
        if (path := settings.home / _FILE).exists():
            return cls.model_validate_json(path.read_text("utf-8"))
        # Without a script, only a revision can have moved the clock this far.
        return cls(
            revised={DEMO_DAY} if settings.clock() >= datetime(2026, 10, 15, 14, tzinfo=ZONE) else set()
        )

    def save(self) -> None:
        write_private(load_settings().home / _FILE, self.model_dump_json())


def save_settings(**settings: object) -> None:
    for name, value in settings.items():
        set_key(load_settings().home / SETTINGS_FILE, f"MYOR_{name.upper()}", str(value), quote_mode="never")


def advance_clock(moment: datetime) -> None:
    save_settings(now=max(moment, load_settings().clock()).isoformat())
