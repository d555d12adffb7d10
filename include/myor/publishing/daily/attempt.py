"""One attempt at today's publication: history, missed days, today, and any revision of today."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from myor.cells import one_line
from myor.errors import MyorError
from myor.publishing.continuity import require_unbroken_chain
from myor.publishing.daily.decision import Decision, Reported, Situation
from myor.publishing.daily.precedents import Precedents
from myor.publishing.figures import Figures
from myor.publishing.standing import Published, load_published
from myor.rates.definitions import Benchmark
from myor.sources.bnm.survey import ask_bnm
from myor.store import documents, events, ledger
from myor.store.database import Store
from myor.store.events import Event
from myor.store.ledger import Authority, Draft, Kind, Version
from myor.store.versions import stamp

# How many published days are compared with BNM again on every attempt.
RECHECKED_DAYS = 5


@dataclass(frozen=True)
class Outcome:
    """What was committed. With a `stop`, today is not out, though earlier days may have been written."""

    written: Sequence[Version] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    stop: MyorError | None = None


def publish(
    store: Store,
    benchmark: Benchmark,
    authority: Authority,
    *,
    checking: bool = False,
    note: str | None = None,
) -> Outcome:
    """Safe to repeat at any time.

    `checking` makes it a revision check, which fails if it cannot do its job. `note` joins the reason.
    """
    while True:
        published, asked_at = load_published(store, benchmark), store.settings.clock()
        latest = published.latest_reference_date(asked_at)
        is_out = published.next_reference_date > latest
        if is_out and (closed := published.calendar.why_closed(asked_at.date())):
            return Outcome(notes=[f"{asked_at.date()} is closed ({closed}), so there is nothing to publish."])
        first = min([published.next_reference_date, latest, *list(published.fixings)[-RECHECKED_DAYS:]])
        # BNM is asked outside the lock, so that a stalled source cannot keep an operator waiting.
        survey = ask_bnm(store.settings, benchmark, first, latest, accept_replay=store.rehearsal)
        with store.locked(benchmark.name):
            # If another publisher got in first, its reply may be newer than ours: ask again.
            if stamp(store, benchmark.name) == published.stamp:
                precedents = Precedents.load(store, published, first)
                now = store.settings.clock()
                situation = Situation(store.settings, published, survey, precedents, asked_at, now)
                return _commit(store, situation, authority, checking, note)


def _commit(
    store: Store, situation: Situation, authority: Authority, checking: bool, note: str | None
) -> Outcome:
    name = situation.published.benchmark.name
    decision = situation.decide()
    documents.keep(store, decision.documents)
    written = _write(store, situation, decision, authority, note)
    for event in [*decision.events, *republished_events(name, written)]:
        events.record(store, event, authority.run_id)

    stop = decision.stop or (_failed_check(situation, decision) if checking else None)
    warnings = [event.message for event in decision.events if event.message != str(stop)]
    if not stop:
        warnings += situation.survey.fault_messages()
    unchanged = [] if written or stop else [f"{name} is already published, and nothing has changed."]
    return Outcome(written, unchanged, warnings, stop)


def _failed_check(situation: Situation, decision: Decision) -> MyorError | None:
    if not situation.survey.answers:
        return situation.survey.failure(
            "So it is not known whether BNM has revised the rate. Check again later."
        )
    for event in decision.events:
        if event.kind == "late_discrepancy" and event.publication_date == situation.now.date():
            return Reported(event.message)
    return None


def republished_events(benchmark: str, written: Sequence[Version]) -> list[Event]:
    """One alert for a change that replaces published figures, however many days it touches."""
    replaced = [each for each in written if each.version > 1]
    if not replaced:
        return []
    first, last = replaced[0], replaced[-1]
    what = (
        f"{last.publication_date} is now version {last.version}"
        if first is last
        else f"{len(replaced)} days from {first.publication_date} to {last.publication_date} have new versions"
    )
    message = (
        f"{benchmark}: {what}. Reason: {last.reason}. Tell the consumers who have already read the figures."
    )
    return [Event(benchmark, last.publication_date, "republished", message, key=str(last.version))]


def _write(
    store: Store, situation: Situation, decision: Decision, authority: Authority, note: str | None
) -> list[Version]:
    published = situation.published
    last = max(published.fixings, default=None)
    revisable = last is not None and situation.is_revisable(last)
    if not decision.fixings and not revisable:
        return []
    fixings = {**published.fixings, **{day: fixing for day, (fixing, _) in decision.fixings.items()}}
    figures = Figures.compute(published.benchmark, published.calendar, fixings)
    reasons = {published.publication_date(day): reason for day, (_, reason) in decision.fixings.items()}
    if last is not None and revisable:
        last_day = published.publication_date(last)
        stored = ledger.contents(store, published.benchmark.name, [published.versions[last_day]])[last_day]
        if stored.lines != figures.contents([last_day])[last_day].lines:
            reasons.setdefault(last_day, "A recalculation on the same rate differs from what was published")
    if reasons:
        require_unbroken_chain(store, published, figures, min(reasons))
    today = situation.asked_at.date()
    drafts = [
        Draft(
            day,
            _kind(published, day, today),
            f"{reasons[day]} ({one_line(note)})" if note else reasons[day],
            content,
        )
        for day, content in figures.contents(reasons).items()
    ]
    return ledger.append(store, published.benchmark.name, drafts, figures.inputs(), authority)


def _kind(published: Published, day: date, today: date) -> Kind:
    if day in published.versions:
        return "republication"
    return "original" if published.fixings or day == published.calendar.preceding(today) else "history"
