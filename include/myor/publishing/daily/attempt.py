"""One attempt at today's publication: history, missed days, today, and any revision of today."""

from collections.abc import Sequence
from datetime import date, datetime

from myor.errors import MyorError, Reported
from myor.formatting import Tell, one_line
from myor.publishing.current import PublishedSeries, require_unbroken_chain
from myor.publishing.daily.decision import Decision, RateUnknown, decide
from myor.publishing.daily.evidence import explain_no_rate
from myor.publishing.daily.polling import Poll, daily_polls, save_answers
from myor.publishing.daily.state import BenchmarkState, load_states
from myor.publishing.figures import Figures, recarried
from myor.publishing.outcome import Outcome, republished_events
from myor.rates.definitions import Benchmark
from myor.store import events, ledger
from myor.store.database import Store
from myor.store.ledger import Authority, Draft, Version, VersionKind
from myor.store.versions import newest_ids


def attempt_publication(
    store: Store,
    benchmark: Benchmark,
    authority: Authority,
    *,
    checking: bool = False,
    note: str | None = None,
    tell: Tell = lambda progress: None,
) -> Outcome:
    """Safe to repeat at any time.

    `checking` makes it a revision check, which fails if it cannot do its job. `note` joins the reason.
    `tell` receives the progress of a long load.
    """
    name = benchmark.name
    while True:
        with store.snapshot():
            states, entries = load_states(store), newest_ids(store)
        published, asked_at = states[name].published, store.settings.clock()
        is_out = published.next_reference_date > published.latest_reference_date(asked_at)
        if is_out and (closed := published.calendar.why_closed(asked_at.date())):
            return Outcome(notes=[f"{asked_at.date()} is closed ({closed}), so there is nothing to publish."])
        # BNM is asked outside the lock, so that a stalled source cannot keep an operator waiting.
        polls = daily_polls(store, states, name, asked_at, tell)
        with store.locked(*states):
            if newest_ids(store) != entries:
                # The other writer may have had a newer reply than ours, so we poll again.
                stale, states = states, load_states(store)
                if any(states[each.state.name] != stale[each.state.name] for each in polls):
                    continue
            states |= {each.state.name: each.state for each in polls}
            state, now = states[name], store.settings.clock()
            decision = decide(state, states.values(), asked_at, now, polls[0].clock_error)
            for poll in polls:
                save_answers(
                    store, poll, [each.fixing.document for each in decision.days.values() if each.fixing]
                )
            written = _write(store, state, decision, authority, note, now)
            for event in [*decision.events, *republished_events(name, written)]:
                events.record(store, event, authority.run_id)
        return _outcome(
            polls[0], decision, written, _failed_check(polls[0], decision, asked_at) if checking else None
        )


def _outcome(
    poll: Poll, decision: Decision, written: Sequence[Version], failed_check: MyorError | None
) -> Outcome:
    stop = decision.stop or failed_check
    if isinstance(stop, RateUnknown):
        stop = poll.responses.failure(str(stop))
    warnings = [
        each.message for each in decision.events if each.message != str(stop) and each.kind != "released"
    ]
    if not stop:
        warnings += poll.responses.fault_messages()
    unchanged = (
        [] if written or stop else [f"{poll.state.name} is already published, and nothing has changed."]
    )
    return Outcome(written, unchanged, warnings, stop)


def _failed_check(poll: Poll, decision: Decision, asked_at: datetime) -> MyorError | None:
    day = poll.state.published.latest_reference_date(asked_at)
    answers = [each for each in poll.answers if each.reference_date == day]
    if all(each.answer == "unknown" for each in answers):
        return RateUnknown(
            f"{explain_no_rate(answers)} So it is not known whether BNM has revised the rate. Check again later."
        )
    for event in decision.events:
        if event.kind == "late_discrepancy" and event.publication_date == asked_at.date():
            return Reported(event.message)
    return None


def _write(
    store: Store,
    state: BenchmarkState,
    decision: Decision,
    authority: Authority,
    note: str | None,
    now: datetime,
) -> list[Version]:
    published = state.published
    if not decision.days and not decision.revisable:
        return []
    decided = {day: each.fixing for day, each in decision.days.items() if each.fixing}
    figures = Figures.compute(
        published.benchmark, published.calendar, recarried({**published.fixings, **decided})
    )
    reasons = {published.publication_date(day): each.reason for day, each in decision.days.items()}
    if decision.revisable:
        # Days after today's are there only if a clock that ran fast wrote them. They follow today's.
        days = [published.publication_date(day) for day in published.fixings if day >= decision.revisable]
        stored = ledger.contents(store, state.name, [published.versions[day] for day in days])
        for day, content in figures.contents(days).items():
            if content.lines != stored[day].lines:
                reasons.setdefault(day, "A recalculation on the same rate differs from what was published")
    if reasons:
        require_unbroken_chain(store, published, figures, min(reasons))
    drafts = [
        Draft(
            day,
            _kind(published, day, now.date()),
            f"{reasons[day]} ({one_line(note)})" if note else reasons[day],
            content,
        )
        for day, content in figures.contents(reasons).items()
    ]
    return ledger.append(store, published.benchmark.name, drafts, figures.inputs(), authority)


def _kind(published: PublishedSeries, day: date, today: date) -> VersionKind:
    if day in published.versions:
        return "republication"
    return "original" if published.fixings or day == published.calendar.preceding(today) else "history"
