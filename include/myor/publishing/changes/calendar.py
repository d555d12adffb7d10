"""Closes or opens a day, and revises whatever was published on the old calendar."""

from datetime import date

from myor.cells import Row
from myor.document import Document
from myor.errors import InputError, UsageError
from myor.publishing.changes.proposal import Proposal, Revision, required_reason, revise
from myor.publishing.changes.restate import agreed_observation, large_moves, recarried
from myor.publishing.daily.conflicts import standing_conflicts
from myor.publishing.figures import Fixing
from myor.publishing.standing import Published, load_published, stored_calendar
from myor.rates.calendar import SATURDAY, Calendar
from myor.rates.definitions import Benchmark
from myor.sources.bnm.survey import ask_bnm
from myor.store import declared_days
from myor.store.database import Store
from myor.store.declared_days import Declaration
from myor.store.events import Event


def propose_calendar_change(store: Store, day: date, closed: bool, reason: str | None) -> Proposal:
    if day.weekday() >= SATURDAY:
        raise InputError(f"{day} is a {day:%A}, and weekends are always closed. Check the date.")
    declaration = Declaration(day, closed, required_reason(reason))
    title = f"{'Close' if closed else 'Open'} {day:%A} {day}"
    states = [load_published(store, each) for each in store.settings.published_benchmarks()]
    # Declaring what the calendar already holds is how an operator sides with it against BNM.
    suggestion = "open" if closed else "close"
    standing = {
        (event.publication_date, event.key) for each in states for event in standing_conflicts(store, each)
    }
    dismissals = [
        Event(
            each.benchmark.name,
            day,
            "dismissed",
            f"An operator kept the calendar: {declaration.reason}",
            suggestion,
        )
        for each in states
        if (day, suggestion) in standing
    ]
    if not dismissals and all(each.calendar.why_closed(day) == declaration.override[day] for each in states):
        return Proposal(f"{day} is already {'closed' if closed else 'open'}", [])
    revisions: list[Revision] = []
    replies: list[Document] = []
    warnings = []
    for published in states:
        calendar = published.calendar.declare(declaration.override)
        fixings = _fixings_on(store, published, calendar, day, replies)
        warnings += large_moves(store.settings, published, fixings)
        if closed and published.has_own_rate(day):
            warnings.append(
                f"{published.benchmark.name} has a real rate for {day}, which suggests that the market was open."
            )
        # An earlier day can only hold values ahead, and never more than the longest lookback.
        reach = max(max(rules.lookbacks, default=0) for rules in published.benchmark.methodologies.values())
        first = calendar.add(day, -reach - 1)
        because = f"{day} {'closed' if closed else 'opened'}: {declaration.reason}"
        revisions.append(
            revise(store, published, fixings, "calendar", because, calendar=calendar, first=first)
        )
    return Proposal(title, revisions, replies, dismissals, declaration, warnings=warnings)


def restates(proposal: Proposal) -> bool:
    """Whether the change reaches days already published, and not just values ahead of them."""
    day = proposal.declaration.day if proposal.declaration else date.max
    return any(draft.publication_date >= day for revision in proposal.revisions for draft in revision.drafts)


def _fixings_on(
    store: Store, published: Published, calendar: Calendar, changed: date, replies: list[Document]
) -> dict[date, Fixing]:
    """The published fixings on the new calendar, with BNM's real rates where the old one left them wanting."""
    today, around = store.settings.clock().date(), calendar.add(changed, -1)
    fixings = {
        day: fixing
        for day, fixing in published.fixings.items()
        if calendar.is_business_day(day) and (day != around or calendar.add(day, 1) <= today)
    }
    # A carried-forward rate at the end was a guess on the old calendar. The next attempt publishes the day anew.
    if max(fixings, default=None) == around and fixings[around].origin == "carried_forward":
        del fixings[around]
    if not fixings:
        return fixings
    wanting = [
        day
        for day in calendar.business_days(max(around, min(fixings)), min(changed, max(fixings)))
        if day not in fixings or fixings[day].origin == "carried_forward"
    ]
    if wanting:
        survey = ask_bnm(
            store.settings, published.benchmark, wanting[0], wanting[-1], accept_replay=store.rehearsal
        )
        for day in wanting:
            if seen := agreed_observation(survey, day):
                fixings[day] = Fixing.observed(seen)
                replies.append(seen.reply)
            elif day not in fixings:
                raise InputError(
                    f"BNM has no {published.benchmark.name} rate for {day}, so the market was not open that day. "
                    "Nothing was changed. Check the date."
                )
    return recarried(fixings)


def stalled_by(store: Store, day: date) -> list[Benchmark]:
    """The benchmarks that a change to this day may have been holding up, and that have days to publish."""
    now = store.settings.clock()
    states = (load_published(store, each) for each in store.settings.published_benchmarks())
    return [
        each.benchmark
        for each in states
        if day <= now.date() and each.fixings and each.next_reference_date <= each.latest_reference_date(now)
    ]


def calendar_listing(store: Store, first: date, last: date) -> list[Row]:
    """The closed weekdays and the declared days of a span."""
    if first > last:
        raise UsageError(f"The span runs backward, from {first} to {last}. Swap the dates.")
    calendar = stored_calendar(store, store.settings.published_benchmarks()[0].name)
    closed, entries = calendar.closed_weekdays(first, last), declared_days.entries(store)
    return [
        {
            "date": day,
            "weekday": f"{day:%a}",
            "state": "closed" if day in closed else "open",
            "name": closed.get(day) or entries[day]["reason"],
            "certainty": calendar.certainty(day),
            "actor": entries.get(day, {}).get("actor"),
            "declared_at": entries.get(day, {}).get("declared_at"),
        }
        for day in sorted({*closed, *(day for day in entries if first <= day <= last)})
    ]
