"""A store with something to show on every page, and BPAM's four illustrations."""

from typing import NamedTuple

from myor.demo.made_up_bonds import fill_inbox
from myor.publishing.bonds.publish import publish_bonds
from tests.support.data import day
from tests.support.desk import OPERATOR

LOAN = "start=2025-09-16&end=2026-03-16&notional=1000000"


class Illustration(NamedTuple):
    """`printed` has the index values, the rate and the amount of BPAM's sheet."""

    lookback: int
    shift: bool
    adjust: bool
    printed: tuple[str, ...]


ILLUSTRATIONS = [
    Illustration(0, True, True, ("(1.1272257210 ÷ 1.1120417902 − 1) × 365 ÷ 180 = 2.76874823%", "13,654.10")),
    Illustration(
        0,
        False,
        False,
        (
            "1.1116230281 × (1 + 2.75% × 4 ÷ 365) = 1.1119580378",
            "(1.1272257210 ÷ 1.1119580378 − 1) × 365 ÷ 181 = 2.76884746%",
            "13,730.45",
        ),
    ),
    Illustration(
        5,
        False,
        False,
        (
            "rate of 2025-09-04",
            "1.1110074400 × (1 + 2.76% × 4 ÷ 365) = 1.1113434817",
            "(1.1266036524 ÷ 1.1113434817 − 1) × 365 ÷ 181 = 2.76901544%",
            "13,731.28",
        ),
    ),
    Illustration(5, True, True, ("(1.1266314235 ÷ 1.1112874727 − 1) × 365 ÷ 182 = 2.76905931%", "13,807.36")),
]


def text(element):
    """With a space between cells, which have none in the markup."""
    return " ".join(" ".join(element.itertext()).split())


def publish_made_up_bonds(desk, days=("2026-10-08", "2026-10-09"), bonds=10):
    fill_inbox(desk.exports.parent / "inbox", [day(str(each)) for each in days], bonds)
    with desk.open() as store:
        publish_bonds(store, OPERATOR)


def play_an_eventful_day(desk):
    """On the whole history, MYOR is revised and MYOR-i carried forward on 2026-10-15."""
    desk.at("2026-10-14 12:00").publish("MYOR-i")
    desk.at("2026-10-15 10:00").publish()
    desk.bnm.withhold("2026-10-14", "MYOR-i")
    desk.at("2026-10-15 12:10").publish("MYOR-i")
    desk.bnm.set_rate("2026-10-14", "2.80")
    desk.at("2026-10-15 14:00").check()
