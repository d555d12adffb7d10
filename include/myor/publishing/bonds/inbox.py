"""The inbox, which has a folder of two files for each valuation day, and the settings for reading them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from myor.document import Document
from myor.errors import InputError
from myor.settings import Settings
from myor.sources.files.grid import input_file
from myor.sources.files.options import named_columns

if TYPE_CHECKING:  # `myor status` reads the inbox, and should not wait for pandas
    from myor.bonds.terms import LastPeriod

# A live database refuses a portfolio with a code that starts with this.
MADE_UP_PREFIX = "MADEUP-"
_ENDINGS = {".csv", ".tsv", ".txt", ".xlsx"}


class DayFiles(NamedTuple):
    securities: Document
    prices: Document


def inbox_days(inbox: Path) -> list[date]:
    days = []
    for folder in inbox.glob("????-??-??"):
        with suppress(ValueError):
            days.append(date.fromisoformat(folder.name))
    return sorted(days)


def day_paths(inbox: Path, day: date) -> list[Path]:
    """Both files, or none if either is missing. A file being copied as `prices.csv.part` is ignored."""
    paths = []
    for stem in DayFiles._fields:
        found = [
            path
            for path in sorted((inbox / str(day)).glob("*"))
            if path.stem.casefold() == stem and path.suffix.casefold() in _ENDINGS
        ]
        if len(found) > 1:
            raise InputError(f"{found[0].parent} holds both {found[0].name} and {found[1].name}. Remove one.")
        paths += found
    return paths if len(paths) == len(DayFiles._fields) else []


def day_files(inbox: Path, day: date) -> DayFiles | None:
    found = [Document(f"{day}/{path.name}", input_file(path).read()) for path in day_paths(inbox, day)]
    return DayFiles(*found) if found else None


@dataclass(frozen=True)
class BondMethod:
    """How a day's files are read and priced. Each change records it, so a published day keeps its own.

    The defaults apply to a change that records no method.
    `reads_conventions` is whether the securities' `first_coupon_date` and `day_count` are read, and `strict`
    whether a column that has no role and could change the figures is refused.
    """

    last_period: "LastPeriod" = "compound"
    reads_conventions: bool = False
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    ignore_columns: Sequence[str] = ()
    strict: bool = False

    @classmethod
    def of(cls, settings: Settings) -> "BondMethod":
        columns = named_columns(_parts(settings.bonds_columns), "each part of MYOR_BONDS_COLUMNS")
        return cls(settings.bonds_last_period, True, columns, _parts(settings.bonds_ignore_columns), True)

    @classmethod
    def recorded(cls, inputs: Mapping[str, Any], day: date) -> "BondMethod":
        return cls(**inputs.get("methods", {}).get(str(day), {}))


def with_settings_hint(message: str) -> str:
    """The file reader's errors suggest flags. The inbox has no flags, so this names its settings."""
    if "--column" not in message and "--ignore-column" not in message:
        return message
    settings = "MYOR_BONDS_COLUMNS and MYOR_BONDS_IGNORE_COLUMNS"
    return f"{message}\nFor the inbox, put these in {settings}, separated by semicolons."


def _parts(setting: str) -> list[str]:
    return [part.strip() for part in setting.split(";") if part.strip()]
