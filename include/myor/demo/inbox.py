"""Fills the demo's inbox with a made-up bond market."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from myor.demo.made_up_bonds import made_up_bonds


def fill_inbox(inbox: Path, days: Sequence[date], bonds: int) -> None:
    securities, prices = made_up_bonds(bonds, days)
    for day in days:
        folder = inbox / str(day)
        folder.mkdir(parents=True, exist_ok=True)
        securities.to_csv(folder / "securities.csv", index=False)
        prices[prices["date"] == str(day)].to_csv(folder / "prices.csv", index=False)
