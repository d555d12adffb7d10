"""The rules of evidence for one reference date. `judge` is pure, and the only place that chooses a rate."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from myor.publishing.daily.evidence import account_of, rates_among
from myor.publishing.figures import Fixing
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.store.answers import Answer

Stage = Literal["early", "due", "final"]


@dataclass(frozen=True)
class Case:
    """A date that is not published yet, or can still be revised. Rates that an operator set aside are left out.

    `answers` are from the last look, and `offers` are the sources' latest words that are rates.
    `replaced` are the rates that earlier versions of the day had.
    """

    day: date
    stage: Stage
    answers: Sequence[Answer]
    offers: Sequence[Fixing]
    previous: Fixing | None
    max_move_bp: Decimal
    stored: Fixing | None = None
    replaced: Collection[Decimal] = ()
    held: bool = False


class Ruling(NamedTuple):
    """`publish` and `carry` have a fixing. `skip` is for a date before BNM's series begins."""

    verdict: Literal["publish", "carry", "keep", "hold", "wait", "unknown", "skip"]
    reason: str = ""
    fixing: Fixing | None = None


def judge(case: Case) -> Ruling:
    given = rates_among(case.answers)
    own = case.stored if case.stored and case.stored.origin != "carried_forward" else None
    # A quiet source's last word counts, except that it cannot block a revision that it has not seen.
    offers = given if own and not case.held else case.offers
    if not offers:
        return Ruling("keep") if case.stored else _without_a_rate(case)
    if own and all(each.rate == own.rate for each in offers):
        return _same_rate(own, given)
    if doubt := _doubt(case, offers, own):
        return Ruling("hold", doubt)
    if not given:
        quiet = f"{_says(case, offers[0])}, and no source gives it now"
        return (
            Ruling("hold", quiet) if case.held or case.stored else Ruling("unknown", account_of(case.answers))
        )
    if case.stored:
        was = "rate" if own else "carried-forward rate"
        return Ruling(
            "publish", f"BNM gives {given[0].rate}% in place of the {was} of {case.stored.rate}%", given[0]
        )
    return Ruling("publish", f"From {SOURCE_NAMES[given[0].origin]}", given[0])


def implausible_move(previous: Fixing | None, rate: Decimal, max_move_bp: Decimal) -> str | None:
    if previous is None or (move := abs(rate - previous.rate) * 100) <= max_move_bp:
        return None
    return f"{rate}% is {move.normalize():f} bp from {previous.rate}%, beyond the bound of {max_move_bp} bp"


def _doubt(case: Case, offers: Sequence[Fixing], own: Fixing | None) -> str | None:
    offer = offers[0]
    if any(each.rate != offer.rate for each in offers):
        return " but ".join(_says(case, each) for each in offers)
    if own and offer.rate in case.replaced and own.origin not in [each.origin for each in offers]:
        reviser = SOURCE_NAMES.get(own.origin, "the operator")
        return (
            f"{_says(case, offer)} and may only be trailing, while {reviser} has not taken back {own.rate}%"
        )
    return implausible_move(case.previous, offer.rate, case.max_move_bp)


def _without_a_rate(case: Case) -> Ruling:
    nones = sum(each.answer == "none" for each in case.answers)
    # What is final at once cannot be put right by the next look, so it takes both sources.
    if nones < (len(SOURCE_NAMES) if case.stage == "final" else 1):
        return Ruling("unknown", account_of(case.answers))
    if case.stage == "early":
        return Ruling("wait")
    if case.previous is None:
        return Ruling("skip")
    quiet = [SOURCE_NAMES[each.source] for each in case.answers if each.answer == "unknown"]
    reason = f"BNM had no rate for {case.day} when it was due, so {case.previous.rate}% is carried forward"
    return Ruling(
        "carry",
        reason + "".join(f" ({name} did not answer)" for name in quiet),
        case.previous.carried_to(case.day),
    )


def _same_rate(own: Fixing, given: Sequence[Fixing]) -> Ruling:
    for each in given:
        if each.origin == own.origin and each.volume not in (None, own.volume):
            return Ruling("publish", f"BNM revised the volume to {each.volume}", each)
    return Ruling("keep")


def _says(case: Case, offer: Fixing) -> str:
    is_fresh = any(each.source == offer.origin and each.answer == "rate" for each in case.answers)
    return f"{SOURCE_NAMES[offer.origin]} {'gives' if is_fresh else 'last gave'} {offer.rate}%"
