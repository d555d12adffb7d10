"""The rules of evidence for one reference date. `decide_day` is pure, and the only place that chooses a rate."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from myor.publishing.daily.evidence import explain_no_rate, rates_among
from myor.publishing.figures import Fixing
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.store.answers import Answer

DayStage = Literal["early", "due", "final"]


@dataclass(frozen=True)
class DayEvidence:
    """A date that is not published yet, or can still be revised. Rates that an operator set aside are left out.

    `answers` are from the last poll, and `candidate_rates` are the sources' last known rates.
    `replaced` are the rates that earlier versions of the day had.
    """

    day: date
    stage: DayStage
    answers: Sequence[Answer]
    candidate_rates: Sequence[Fixing]
    previous: Fixing | None
    max_move_bp: Decimal
    stored: Fixing | None = None
    replaced: Collection[Decimal] = ()
    held: bool = False


class DayDecision(NamedTuple):
    """`publish` and `carry` have a fixing. `skip` is for a date before BNM's series begins."""

    verdict: Literal["publish", "carry", "keep", "hold", "wait", "unknown", "skip"]
    reason: str = ""
    fixing: Fixing | None = None


def decide_day(case: DayEvidence) -> DayDecision:
    given = rates_among(case.answers)
    own = case.stored if case.stored and case.stored.origin != "carried_forward" else None
    # While a source does not answer, its last answer still counts. But it cannot block a new revision.
    candidate_rates = given if own and not case.held else case.candidate_rates
    if not candidate_rates:
        return DayDecision("keep") if case.stored else _without_a_rate(case)
    if own and all(each.rate == own.rate for each in candidate_rates):
        return _same_rate(own, given)
    if hold_reason := _hold_reason(case, candidate_rates, own):
        return DayDecision("hold", hold_reason)
    says_none = {each.source for each in case.answers if each.answer == "none"}
    if case.held and (dropped := [each for each in candidate_rates if each.origin in says_none]):
        return DayDecision("hold", f"{_says(case, dropped[0])}, and no longer shows it")
    if (
        not given
        and not case.held
        and not case.stored
        and says_none >= {each.origin for each in candidate_rates}
    ):
        return _without_a_rate(case)
    if not given:
        quiet = f"{_says(case, candidate_rates[0])}, and no source gives it now"
        return (
            DayDecision("hold", quiet)
            if case.held or case.stored
            else DayDecision("unknown", explain_no_rate(case.answers))
        )
    if case.stored:
        was = "rate" if own else "carried-forward rate"
        return DayDecision(
            "publish", f"BNM gives {given[0].rate}% in place of the {was} of {case.stored.rate}%", given[0]
        )
    return DayDecision("publish", f"From {SOURCE_NAMES[given[0].origin]}", given[0])


def implausible_move(previous: Fixing | None, rate: Decimal, max_move_bp: Decimal) -> str | None:
    if previous is None or (move := abs(rate - previous.rate) * 100) <= max_move_bp:
        return None
    return f"{rate}% is {move.normalize():f} bp from {previous.rate}%, beyond the bound of {max_move_bp} bp"


def _hold_reason(case: DayEvidence, candidate_rates: Sequence[Fixing], own: Fixing | None) -> str | None:
    candidate = candidate_rates[0]
    if any(each.rate != candidate.rate for each in candidate_rates):
        return " but ".join(_says(case, each) for each in candidate_rates)
    if (
        own
        and candidate.rate in case.replaced
        and own.origin not in [each.origin for each in candidate_rates]
    ):
        reviser = SOURCE_NAMES.get(own.origin, "the operator")
        return (
            f"{_says(case, candidate)} and may be out of date, while {reviser} has not taken back {own.rate}%"
        )
    return implausible_move(case.previous, candidate.rate, case.max_move_bp)


def _without_a_rate(case: DayEvidence) -> DayDecision:
    nones = sum(each.answer == "none" for each in case.answers)
    # What is final at once cannot be corrected by the next poll, so it takes both sources.
    if nones < (len(SOURCE_NAMES) if case.stage == "final" else 1):
        return DayDecision("unknown", explain_no_rate(case.answers))
    if case.stage == "early":
        return DayDecision("wait")
    if case.previous is None:
        return DayDecision("skip")
    quiet = [SOURCE_NAMES[each.source] for each in case.answers if each.answer == "unknown"]
    reason = f"BNM had no rate for {case.day} when it was due, so {case.previous.rate}% is carried forward"
    return DayDecision(
        "carry",
        reason + "".join(f" ({name} did not answer)" for name in quiet),
        case.previous.carried_to(case.day),
    )


def _same_rate(own: Fixing, given: Sequence[Fixing]) -> DayDecision:
    for each in given:
        if each.origin == own.origin and each.volume not in (None, own.volume):
            return DayDecision("publish", f"BNM revised the volume to {each.volume}", each)
    return DayDecision("keep")


def _says(case: DayEvidence, candidate: Fixing) -> str:
    is_fresh = any(each.source == candidate.origin and each.answer == "rate" for each in case.answers)
    return f"{SOURCE_NAMES[candidate.origin]} {'gives' if is_fresh else 'last gave'} {candidate.rate}%"
