"""Restatement, the one way to change a final day: on an operator's rate, on BNM's, or by recalculating."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise

from myor.errors import InputError, PublicationRefused, UsageError
from myor.publishing.changes.proposal import Proposal, required_reason, revise
from myor.publishing.changes.rate import operators_fixing
from myor.publishing.daily.holds import Holds, implausible_move
from myor.publishing.figures import Fixing
from myor.publishing.standing import Published, load_published
from myor.rates.definitions import Benchmark
from myor.settings import Settings
from myor.sources.bnm.replies import Observation
from myor.sources.bnm.survey import Survey, ask_bnm
from myor.store.database import Store


def propose_restatement(
    store: Store,
    benchmark: Benchmark,
    reason: str | None,
    day: date | None = None,
    rate: Decimal | None = None,
) -> Proposal:
    """With no `day` it only recalculates. With no `rate` it takes BNM's present rate for that day."""
    reason = required_reason(reason)
    published = load_published(store, benchmark)
    if not published.fixings:
        raise PublicationRefused(f"No {benchmark.name} is published yet, so there is nothing to restate.")
    if day is None:
        if rate is not None:
            raise UsageError("A rate needs the day that it is for. Add --reference-date.")
        revision = revise(store, published, published.fixings, "restatement", reason)
        return Proposal(f"Recalculate all of {benchmark.name} on the published rates", [revision])

    _require_a_reference_date(store, published, day)
    replies = []
    if rate is None:
        survey = ask_bnm(store.settings, benchmark, day, day, accept_replay=store.rehearsal)
        seen = agreed_observation(survey, day)
        if seen is None:
            raise InputError(f"BNM has no {benchmark.name} rate for {day}. Give the rate with --rate.")
        unchanged = published.has_own_rate(day) and published.fixings[day].rate == seen.rate
        fixing, replies = published.fixings[day] if unchanged else Fixing.observed(seen), [seen.reply]
        set_aside = Holds.load(store, benchmark.name).release(published.publication_date(day))
    else:
        fixing, set_aside = operators_fixing(store, published, day, rate)
    fixings = recarried({**published.fixings, day: fixing})
    revision = revise(store, published, fixings, "restatement", reason)
    title = f"Restate {benchmark.name} with {fixing.rate}% for {day}"
    return Proposal(
        title, [revision], replies, set_aside, warnings=large_moves(store.settings, published, fixings)
    )


def recarried(fixings: Mapping[date, Fixing]) -> dict[date, Fixing]:
    """In order, with each carried-forward rate following the rate now before it."""
    result: dict[date, Fixing] = {}
    previous = None
    for day, fixing in sorted(fixings.items()):
        previous = result[day] = (
            previous.carried_to(day) if previous and fixing.origin == "carried_forward" else fixing
        )
    return result


def large_moves(settings: Settings, published: Published, fixings: Mapping[date, Fixing]) -> list[str]:
    """Warnings for the moves beyond the bound that a change would bring in."""
    return [
        f"On {after.reference_date}, {doubt}."
        for before, after in pairwise(sorted(fixings.values()))
        if any(published.fixings.get(each.reference_date) != each for each in (before, after))
        and (doubt := implausible_move(settings, before.rate, after.rate))
    ]


def agreed_observation(survey: Survey, day: date) -> Observation | None:
    """BNM's rate for the day, or None if it has none. Doubt is an error."""
    seen = survey.on(day)
    if not seen and not survey.covers(day):
        raise survey.failure(f"So BNM's rate for {day} is unknown, and nothing was changed. Try again later.")
    if len({each.rate for each in seen}) > 1:
        raise PublicationRefused(
            f"BNM's API gives {seen[0].rate}% for {day} but its portal {seen[1].rate}%, so nothing was changed. "
            "Give the right one with `myor restate --rate`."
        )
    return seen[0] if seen else None


def _require_a_reference_date(store: Store, published: Published, day: date) -> None:
    if closed := published.calendar.why_closed(day):
        raise InputError(f"{day} is closed ({closed}), so it has no rate. Give a reference date.")
    first = min(published.fixings)
    last = max(
        *published.fixings,
        min(published.next_reference_date, published.latest_reference_date(store.settings.clock())),
    )
    if not first <= day <= last:
        raise InputError(
            f"The reference date must be from {first} to {last}, not {day}. To add more history, use `myor import`."
        )
