"""A benchmark's current warnings, each with the actions that resolve it. They are derived, never stored."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Literal

from myor.oversight.lateness import late_event, overdue
from myor.oversight.reconcile import Reconciliation
from myor.publishing.current import PublishedSeries
from myor.publishing.daily.conflicts import Conflict, conflict_message
from myor.publishing.daily.decision import current_hold, hold_message
from myor.publishing.daily.discrepancies import Discrepancy, unaccepted
from myor.publishing.daily.rules import DayEvidence
from myor.publishing.daily.state import BenchmarkState
from myor.rates.index import base_warning

FORECAST_HORIZON = timedelta(days=92)

Remedy = Literal["check", "backfill", "republish", "restate", "calendar", "accept"]


@dataclass(frozen=True)
class Action:
    """`form` is the remedy's DAG form as far as it is known. A `rate` of None is for the operator to type."""

    remedy: Remedy
    label: str
    form: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class StatusWarning:
    """Something to look at. One that is not `urgent` needs no action today. `day` is its reference date."""

    text: str
    actions: Sequence[Action] = ()
    urgent: bool = True
    day: date | None = None


CHECK = Action("check", "Check BNM again")


def warnings_for(
    state: BenchmarkState, disputed: Sequence[Conflict], reconciliation: Reconciliation | None, now: datetime
) -> Iterator[StatusWarning]:
    """The most pressing first."""
    published, name = state.published, state.name
    if disputed:
        yield StatusWarning(conflict_message(disputed), [*_calendar_actions(disputed), CHECK])
    elif hold := current_hold(state, now):
        case, reason = hold
        yield StatusWarning(
            hold_message(state, case, reason), [*_hold_actions(state, case, now), CHECK], day=case.day
        )
    elif due := overdue(published, now):
        day = published.next_reference_date
        actions = [CHECK, _rate_action(state, day, now, "Enter the rate", None)]
        first_load = Action("backfill", "Load the history", {"benchmark": name})
        yield StatusWarning(
            late_event(published, due).message, actions if published.fixings else [first_load], day=day
        )
    for day in list(published.fixings)[-1:]:
        if not published.has_own_rate(day) and day not in state.evidence.candidate_rates:
            yield _carried(state, day, now)
    for each in reversed(differences := unaccepted(state, now)):
        actions = [*_discrepancy_actions(state, each, now), CHECK]
        yield StatusWarning(each.message("last gave"), actions, day=each.reference_date)
    if reconciliation and reconciliation.mismatches and not differences:
        text = (
            f"At the last reconciliation our figures differed from BNM's: {reconciliation.mismatches[0]}. "
            f"`myor reconcile --benchmark {name} --from DATE` compares them again, and finds a rate that differs."
        )
        yield StatusWarning(text, [CHECK])
    yield from _minor_warnings(published, now.date())


def _calendar_actions(found: Sequence[Conflict]) -> Iterator[Action]:
    for with_bnm in (True, False):
        wanted = [
            (str(each.day), "close" if (each.action == "close") == with_bnm else "open") for each in found
        ]
        (day, action), *others = wanted
        more = {
            f"also_{kind}": " ".join(each for each, how in others if how == kind)
            for kind in ("close", "open")
        }
        form = {"date": day, "action": action, **{key: days for key, days in more.items() if days}}
        yield Action("calendar", _declare(wanted) if with_bnm else "Keep the calendar", form)


def _declare(days: Sequence[tuple[str, str]]) -> str:
    kinds = {"close": "a holiday", "open": "a working day"}
    return "Declare " + " and ".join(f"{kinds[action]} on {day}" for day, action in days)


def _hold_actions(state: BenchmarkState, case: DayEvidence, now: datetime) -> Iterator[Action]:
    rates = dict.fromkeys(
        each.rate for each in (*case.candidate_rates, *([case.stored] if case.stored else []))
    )
    for rate in rates:
        verb = "Confirm" if any(each.rate == rate for each in case.candidate_rates) else "Keep"
        yield _rate_action(state, case.day, now, f"{verb} {rate}%", str(rate), confirm=True)
    yield _rate_action(state, case.day, now, "Enter another rate", None, confirm=True)


def _rate_action(
    state: BenchmarkState, day: date, now: datetime, label: str, rate: str | None, confirm: bool = False
) -> Action:
    form = {"reference_date": str(day), "rate": rate, "confirm": confirm}
    if now < state.published.final_at(state.published.publication_date(day)):
        return Action("republish", label, form)
    return Action("restate", label, {"benchmark": state.name, **form})


def _discrepancy_actions(state: BenchmarkState, found: Discrepancy, now: datetime) -> Iterator[Action]:
    which = {"benchmark": state.name, "reference_date": str(found.reference_date)}
    if found.theirs is not None:
        yield Action(
            "restate", f"Restate to {found.theirs}%", {**which, "rate": found.bnm_rate, "confirm": True}
        )
    else:
        yield _rate_action(state, found.reference_date, now, "Enter the rate", None)
    if found.is_final and found.theirs is None:
        yield Action("restate", "Carry the previous rate forward", which)
    if found.is_final or found.set_aside:
        yield Action("accept", f"Accept {found.ours}%", {**which, "bnm_rate": found.bnm_rate})


def _carried(state: BenchmarkState, day: date, now: datetime) -> StatusWarning:
    published_on = str(state.published.publication_date(day))
    actions = [
        CHECK,
        _rate_action(state, day, now, "Enter the rate", None),
        Action("calendar", _declare([(published_on, "close")]), {"date": published_on, "action": "close"}),
    ]
    return StatusWarning(
        f"The {state.name} rate for {day} is carried forward, not BNM's own.", actions, day=day
    )


def _minor_warnings(published: PublishedSeries, today: date) -> Iterator[StatusWarning]:
    calendar = published.calendar
    coming = calendar.closed_weekdays(today, today + FORECAST_HORIZON)
    if forecast := [str(day) for day in coming if calendar.certainty(day) == "forecast"]:
        text = (
            f"The next three months rest on forecast holidays: {', '.join(forecast)}. "
            "Confirm them with `myor calendar import` or `myor calendar close` once they are gazetted."
        )
        actions = [Action("calendar", f"Confirm {day}", {"date": day, "action": "close"}) for day in forecast]
        yield StatusWarning(text, actions, urgent=False)
    if published.fixings:
        benchmark, days = published.benchmark, [*published.fixings, published.next_reference_date]
        warnings = (
            base_warning(benchmark, rules, calendar, days) for rules in benchmark.methodologies.values()
        )
        yield from (StatusWarning(text, urgent=False) for text in warnings if text)
