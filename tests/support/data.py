"""Reference data for tests."""

import csv
from datetime import date
from decimal import Decimal
from functools import cache
from importlib.resources import files
from pathlib import Path

import pytest

from myor import RateHistory

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared"

day = date.fromisoformat


def shared(name):
    """A publisher's file that may not be copied into the project. Skips the test where it is absent."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent, and may not be copied into the project")
    return path


def rows(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def history_file(benchmark="MYOR"):
    return Path(str(files("myor.sources") / "history" / f"{benchmark.lower()}.csv"))


def bnm_rates(benchmark="MYOR"):
    return {day(row["reference_date"]): Decimal(row["rate"]) for row in rows(history_file(benchmark))}


@cache
def bnm_history(benchmark="MYOR"):
    return RateHistory.of(benchmark, bnm_rates(benchmark))
