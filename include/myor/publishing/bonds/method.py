"""How a day's files are read and priced. Each change records it, and a published day keeps its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from myor.bonds.terms import LastPeriod
from myor.settings import Settings
from myor.sources.files.options import named_columns


@dataclass(frozen=True)
class BondMethod:
    """The defaults are what held for a change that records no method.

    `reads_conventions` is whether the securities' `first_coupon_date` and `day_count` are read.
    """

    last_period: LastPeriod = "compound"
    reads_conventions: bool = False
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    ignore_columns: Sequence[str] = ()

    @classmethod
    def of(cls, settings: Settings) -> "BondMethod":
        columns = named_columns(_parts(settings.bonds_columns), "each part of MYOR_BONDS_COLUMNS")
        return cls(settings.bonds_last_period, True, columns, _parts(settings.bonds_ignore_columns))

    @classmethod
    def recorded(cls, inputs: Mapping[str, Any], day: date) -> "BondMethod":
        return cls(**inputs.get("methods", {}).get(str(day), {}))


def with_settings(message: str) -> str:
    """The reader of tables advises flags, but the inbox has only settings."""
    if "--column" not in message:
        return message
    settings = "MYOR_BONDS_COLUMNS and MYOR_BONDS_IGNORE_COLUMNS"
    return f"{message}\nFor the inbox, put these in {settings}, parted by semicolons."


def _parts(setting: str) -> list[str]:
    return [part.strip() for part in setting.split(";") if part.strip()]
