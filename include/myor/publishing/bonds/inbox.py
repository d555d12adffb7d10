"""The inbox: a folder for each valuation day, named YYYY-MM-DD, with a securities and a prices file."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from myor.document import Document
from myor.errors import InputError
from myor.sources.files.grid import input_file

# A live database refuses a portfolio with a code that starts so.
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
    """Both files, or none while either is still to come. One being copied as `prices.csv.part` is not seen."""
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
