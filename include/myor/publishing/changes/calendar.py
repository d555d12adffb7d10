"""Closes or opens days, and revises whatever was published on the old calendar."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal

from myor.errors import InputError, PublicationRefused, UsageError, some_of
from myor.publishing.changes.effects import large_moves
from myor.publishing.changes.proposal import DraftVersions, Proposal, draft_versions, required_reason
from myor.publishing.current import stored_calendar
from myor.publishing.daily.conflicts import conflicts, proven_open_days
from myor.publishing.daily.decision import clock_message
from myor.publishing.daily.polling import Poll, poll
from myor.publishing.daily.rules import decide_day
from myor.publishing.daily.state import BenchmarkState, load_states
from myor.publishing.figures import Fixing, recarried
from myor.rates.calendar import SATURDAY, Calendar
from myor.store import ledger
from myor.store.daily_figures import first_publication_reaching
from myor.store.database import Store
from myor.store.declared_days import Declaration
from myor.store.events import Event


def propose_days(store: Store, close: Sequence[date], reopen: Sequence[date], reason: str | None) -> Proposal:
    """The days that an operator names, for one reason."""
    if both := set(close) & set(reopen):
        raise UsageError(f"{min(both)} cannot be both closed and opened. Name it once.")
    days = {**dict.fromkeys(close, True), **dict.fromkeys(reopen, False)}
    for each in days:
        if each.weekday() >= SATURDAY:
            raise InputError(f"{each} is a {each:%A}, and weekends are always closed. Check the date.")
    title = ", ".join(f"{'close' if closed else 'open'} {day:%A} {day}" for day, closed in days.items())
    declarations = [Declaration(day, closed, required_reason(reason)) for day, closed in days.items()]
    return propose_declarations(store, declarations, title[0].upper() + title[1:], with_hindsight=True)


def propose_declarations(
    store: Store, declarations: Sequence[Declaration], title: str, *, with_hindsight: bool = False
) -> Proposal:
    """Declaring what the calendar already holds changes no figure, and is how an operator keeps the calendar.

    `with_hindsight` makes a declaration of a past day settle any later conflict over that day too.
    """
    states, now = load_states(store), store.settings.clock()
    calendars = [each.published.calendar for each in states.values()]
    dismissals = list(_dismissals(states.values(), declarations, now, with_hindsight))
    settled = {each.publication_date for each in dismissals}
    news = [
        each
        for each in declarations
        if each.day in settled
        or any(calendar.why_closed(each.day) != each.why_closed for calendar in calendars)
    ]
    if not news:
        return Proposal(
            f"The calendar already has {some_of(each.day for each in declarations)} as declared", []
        )
    overrides = {each.day: each.why_closed for each in news}
    revisions: list[DraftVersions] = []
    polls: list[Poll] = []
    warnings, resumes = [], []
    for state in states.values():
        published, calendar = state.published, state.published.calendar.declare(overrides)
        moved = [each for each in news if published.calendar.is_business_day(each.day) == each.closed]
        fixings, revision = dict(published.fixings), DraftVersions.of_nothing(published)
        if moved and fixings:
            fixings = _redated_fixings(store, state, calendar, states.values(), polls)
            # An earlier day can only hold values ahead. They may be of a longer lookback than is now defined.
            reach = max(
                max(rules.lookbacks, default=0) for rules in published.benchmark.methodologies.values()
            )
            day = min(each.day for each in moved)
            first = min(
                calendar.add(day, -reach - 1), first_publication_reaching(store, state.name, day) or day
            )
            because = "; ".join(
                f"{each.day} {'closed' if each.closed else 'opened'}: {each.reason}" for each in moved
            )
            revision = draft_versions(
                store, published, fixings, "calendar", because, calendar=calendar, first=first
            )
        revisions.append(revision)
        warnings += large_moves(published, fixings, store.settings.max_move_bp)
        warnings += _against_the_evidence(state, news, now.date())
        after = replace(published, calendar=calendar, fixings=fixings)
        in_use = published.fixings or any(each.kind == "calendar_conflict" for each in state.events)
        if (
            in_use
            and min(overrides) <= now.date()
            and after.next_reference_date <= after.latest_reference_date(now)
        ):
            resumes.append(state.name)
    consequences = [f"Then {name} is published from BNM, up to today." for name in resumes]
    bonds = _bond_consequences(store, news)
    return Proposal(
        title,
        revisions,
        events=dismissals,
        declarations=news,
        warnings=warnings,
        consequences=[*consequences, *bonds],
        resumes=[*resumes, ledger.BONDS] if bonds else resumes,
        polls=polls,
    )


def _redated_fixings(
    store: Store,
    state: BenchmarkState,
    calendar: Calendar,
    states: Collection[BenchmarkState],
    polls: list[Poll],
) -> dict[date, Fixing]:
    """The fixings of the published days on another calendar.

    A carried or entered rate is kept only if its publication date stays. BNM is polled for the missing days.
    That poll is added to `polls`.
    """
    old = state.published
    last_published = old.publication_date(old.last_reference_date)
    days = [
        day
        for day in calendar.business_days(min(old.fixings), last_published)
        if calendar.add(day, 1) <= last_published
    ]
    fixings = {
        day: old.fixings[day]
        for day in days
        if day in old.bnm_dates or (day in old.fixings and calendar.add(day, 1) == old.publication_date(day))
    }
    missing = [day for day in days if day not in fixings]
    if not missing:
        return recarried(fixings, state.evidence.candidate_rates)
    asked_at = store.settings.clock()
    polls.append(fresh := poll(store, state, missing[0], missing[-1]))
    redated = replace(fresh.state, published=replace(old, calendar=calendar, fixings=fixings), events=())
    were_open = {day for each in (*states, fresh.state) for day in proven_open_days(each)}
    for day in missing:
        case = redated.case(day, fixings.get(calendar.add(day, -1)), asked_at, store.settings.clock())
        # The preview warns of a large move, and its approval vouches for it.
        decided = decide_day(replace(case, max_move_bp=Decimal("Infinity")))
        if decided.verdict == "carry" and not old.calendar.is_business_day(day) and day not in were_open:
            raise InputError(
                f"BNM has no {state.name} rate for {day}, so the market was not open that day. "
                "Nothing was changed. Check the date."
            )
        if decided.verdict == "carry" and fresh.clock_error:
            raise PublicationRefused(clock_message(fresh.clock_error))
        if decided.fixing:
            fixings[day] = decided.fixing
        elif any(later > day for later in fixings):
            raise PublicationRefused(
                f"The new calendar needs the {state.name} rate for {day}, which is in doubt, so nothing was changed. "
                f"{decided.reason.rstrip('.')}. Try again once both of BNM's sources answer and agree."
            )
        else:
            break  # the days from here on are withdrawn, and published again once BNM's answers are clear
    return recarried(fixings, fresh.state.evidence.candidate_rates)


def _against_the_evidence(
    state: BenchmarkState, declarations: Sequence[Declaration], today: date
) -> Iterator[str]:
    """BNM may have spoken since the alert that the operator is following."""
    were_open = proven_open_days(state)
    for day, closed in ((each.day, each.closed) for each in declarations):
        if closed and day in were_open:
            fact = f"has a {state.name} rate for" if day in state.bnm_dates else f"published {state.name} on"
            yield f"BNM {fact} {day}, which suggests that the market was open."
        is_opened = not closed and not state.published.calendar.is_business_day(day)
        if is_opened and day < today and day not in were_open and day in state.evidence.no_rate_dates:
            yield f"BNM has no {state.name} rate for {day}, which suggests that the market was closed."


def restates(proposal: Proposal) -> bool:
    """Whether the change reaches days already published, and not just values ahead of them."""
    day = min((each.day for each in proposal.declarations), default=date.max)
    drafts = (draft for revision in proposal.revisions for draft in revision.drafts)
    return ledger.BONDS in proposal.resumes or any(draft.publication_date >= day for draft in drafts)


def _dismissals(
    states: Collection[BenchmarkState],
    declarations: Sequence[Declaration],
    now: datetime,
    with_hindsight: bool,
) -> Iterator[Event]:
    """The events that say that an operator kept the calendar, for each benchmark that lacks one."""
    disputed = {each.day for each in conflicts(states, now)}
    for state in states:
        dismissed = {(old.publication_date, old.key) for old in state.events if old.kind == "dismissed"}
        for each in declarations:
            agrees = state.published.calendar.is_business_day(each.day) != each.closed
            settles = each.day in disputed or (with_hindsight and each.day < now.date())
            refused = "open" if each.closed else "close"
            if agrees and settles and (each.day, refused) not in dismissed:
                message = f"An operator kept the calendar: {each.reason}"
                yield Event(state.name, each.day, "dismissed", message, refused)


def _bond_consequences(store: Store, declarations: Sequence[Declaration]) -> list[str]:
    days = [
        day for day, each in ledger.current_versions(store, ledger.BONDS).items() if each.kind != "withdrawal"
    ]
    calendar = stored_calendar(store, ledger.BONDS)
    found = []
    for each in declarations if days else ():
        # A day later in the last week counts too, because it may move the Composite's day.
        in_reach = days[0] <= each.day < days[-1] + timedelta(SATURDAY - days[-1].weekday())
        if not in_reach or calendar.is_business_day(each.day) != each.closed:
            continue
        if each.day in days:
            found.append(f"The bond indexes of {each.day} are withdrawn.")
        elif each.day < days[-1]:
            found.append(
                f"The bond indexes need files for {each.day} in the inbox, and stop until they are there."
            )
        first = min(max(days[0], calendar.add(each.day, -1)), days[-1])
        found.append(
            f"The bond indexes from {first} to {days[-1]} are computed again, with a new version where they differ."
        )
    return list(dict.fromkeys(found))
