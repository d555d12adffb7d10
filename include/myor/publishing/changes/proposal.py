"""An operator's change: worked out in full, shown, and then applied exactly as shown or not at all."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from myor.dag_names import RESTATE, named
from myor.document import Document
from myor.errors import PublicationRefused, UsageError
from myor.formatting import one_line
from myor.publishing.current import PublishedSeries, require_unbroken_chain
from myor.publishing.daily.attempt import attempt_publication
from myor.publishing.daily.evidence import Evidence
from myor.publishing.daily.polling import Poll, save_answers
from myor.publishing.daily.state import load_state
from myor.publishing.figures import Figures, Fixing
from myor.publishing.outcome import Outcome, command, republished_events
from myor.rates.calendar import Calendar
from myor.store import declared_days, events, ledger
from myor.store.database import Store
from myor.store.declared_days import Declaration
from myor.store.events import Event
from myor.store.ledger import Authority, Content, Draft, Version, VersionKind
from myor.store.versions import ledger_position


@dataclass(frozen=True)
class DraftVersions:
    """The new versions of one benchmark, and the rows that they replace."""

    published: PublishedSeries
    drafts: Sequence[Draft]
    replaced: Mapping[date, Content]
    inputs: Mapping[str, Any]

    @classmethod
    def of_nothing(cls, published: PublishedSeries) -> "DraftVersions":
        """For a proposal that changes no figure. It is still applied only to the state that it was previewed on."""
        return cls(published, [], {}, {})

    @property
    def benchmark(self) -> str:
        return self.published.benchmark.name


@dataclass(frozen=True)
class Proposal:
    """`resumes` are the benchmarks that publish again once it is applied. `consequences` say so in words.

    `polls` are those that it depends on. Their answers are stored with it.
    """

    title: str
    revisions: Sequence[DraftVersions]
    documents: Sequence[Document] = ()
    events: Sequence[Event] = ()
    declarations: Sequence[Declaration] = ()
    expires_at: datetime | None = None
    warnings: Sequence[str] = ()
    consequences: Sequence[str] = ()
    resumes: Sequence[str] = ()
    polls: Sequence[Poll] = ()

    @property
    def changes_something(self) -> bool:
        return bool(self.declarations or self.events or any(each.drafts for each in self.revisions))

    @property
    def fingerprint(self) -> str:
        """Differs as soon as anything that the preview showed does, but not for a change elsewhere."""
        shown = [
            (
                each.published.ledger_position.calendar,
                [
                    (
                        each.benchmark,
                        each.published.versions.get(draft.publication_date),
                        _figures(draft.content),
                    )
                    for draft in each.drafts
                ],
            )
            for each in self.revisions
        ]
        return hashlib.sha256(
            repr((self.declarations, self.events, self.resumes, list(self.warnings), shown)).encode()
        ).hexdigest()


def _figures(content: Content) -> object:
    """Leaves out which reply a rate came in, because BNM stamps each reply with a time."""
    return {**content.lines, "fixings": [{**row, "document": None} for row in content.rows("fixings")]}


def required_reason(reason: str | None) -> str:
    if not reason or not one_line(reason):
        raise UsageError("A reason is required, and is published with the change. Add --reason TEXT.")
    return one_line(reason)


def draft_versions(
    store: Store,
    published: PublishedSeries,
    fixings: Mapping[date, Fixing],
    kind: VersionKind,
    reason: str,
    *,
    calendar: Calendar | None = None,
    first: date = date.min,
) -> DraftVersions:
    """Computes from scratch on `fixings`, and drafts every day from `first` on that would differ."""
    name = published.benchmark.name
    after: dict[date, Content] = {}
    change = ledger.head(store, name)
    inputs = change["inputs"] if change else {}
    if fixings:
        figures = Figures.compute(published.benchmark, calendar or published.calendar, fixings)
        require_unbroken_chain(store, published, figures, first)
        after = figures.contents([day for day in figures.publication_dates if day >= first])
        inputs = figures.inputs()
    before = ledger.contents(store, name, [each for day, each in published.versions.items() if day >= first])
    # Days before both the first known and the present one are history.
    known_from = min([*published.versions, published.calendar.preceding(store.settings.clock().date())])
    drafts = []
    for day in sorted(before.keys() | after.keys()):
        new = after.get(day, Content({}))
        if day not in before:
            drafts.append(Draft(day, "history" if day < known_from else "original", reason, new))
        elif new.lines != before[day].lines:
            drafts.append(Draft(day, kind if new.lines else "withdrawal", reason, new))
    replaced = {
        each.publication_date: before[each.publication_date]
        for each in drafts
        if each.publication_date in before
    }
    return DraftVersions(published, drafts, replaced, inputs)


def apply(
    store: Store, proposal: Proposal, authority: Authority, *, approved_fingerprint: str | None = None
) -> dict[str, list[Version]]:
    """One transaction. Through Airflow it needs the fingerprint of the preview that was approved."""
    if authority.channel == "airflow":
        _require_approval(store, authority)
    with store.locked(*(each.benchmark for each in proposal.revisions)):
        if proposal.expires_at and store.settings.clock() >= proposal.expires_at:
            first = proposal.revisions[0]
            day = first.published.latest_reference_date(proposal.expires_at)
            raise PublicationRefused(
                f"The publication became final at {proposal.expires_at:%H:%M on %Y-%m-%d}, so nothing was changed. "
                f"Use {command('restate', first.benchmark, day, '--rate R')} or {named(RESTATE)}."
            )
        moved = any(
            ledger_position(store, each.benchmark) != each.published.ledger_position
            for each in proposal.revisions
        )
        moved = moved or any(_bnm_has_changed(store, each) for each in proposal.polls)
        if moved or (authority.channel == "airflow" and approved_fingerprint != proposal.fingerprint):
            raise PublicationRefused(
                "The data has changed since the preview, so nothing was changed. Ask again to see a new preview."
            )
        ledger.keep_documents(store, proposal.documents)
        drafts = [draft for each in proposal.revisions for draft in each.drafts]
        used = {row["document"] for draft in drafts for row in draft.content.rows("fixings")}
        for poll in proposal.polls:
            save_answers(store, poll, used)
        for declaration in proposal.declarations:
            declared_days.record(store, declaration, authority)
        written = {
            each.benchmark: ledger.append(store, each.benchmark, each.drafts, each.inputs, authority)
            for each in proposal.revisions
        }
        alerts = [event for name, versions in written.items() for event in republished_events(name, versions)]
        # A change that writes no version has only its events to say who did it.
        who = {"actor": authority.actor, "approver": authority.approver}
        signed = [replace(each, detail={**each.detail, **who}) for each in proposal.events]
        for event in [*signed, *alerts]:
            events.record(store, event, authority.run_id)
    return written


def resume(store: Store, proposal: Proposal, authority: Authority) -> Iterator[tuple[str, Outcome]]:
    """Publishes the days that were waiting for an applied proposal, so that one action gets the day out."""
    for name in proposal.resumes:
        if name == ledger.BONDS:
            from myor.publishing.bonds.publish import publish_bonds  # loads pandas

            try:
                yield name, publish_bonds(store, authority)
            except PublicationRefused as refusal:
                yield name, Outcome(stop=refusal)
        else:
            yield name, attempt_publication(store, store.settings.benchmark(name), authority)


def _bnm_has_changed(store: Store, polled: Poll) -> bool:
    """Whether other rates were stored for the dates of a preview while the operator was reading it."""
    days = sorted({each.reference_date for each in polled.answers})

    def rates(evidence: Evidence) -> object:
        return [[(each.origin, each.rate) for each in evidence.candidate_rates.get(day, ())] for day in days]

    stored = load_state(store, polled.state.published.benchmark).evidence
    return rates(stored) not in (rates(polled.before.evidence), rates(polled.state.evidence))


def _require_approval(store: Store, authority: Authority) -> None:
    if not authority.approver:
        raise PublicationRefused("Nobody approved this change, so nothing was changed. Trigger a new run.")
    if store.settings.is_own_approval(authority.actor, authority.approver):
        raise PublicationRefused(
            f"{authority.actor} both asked for and approved this change, so nothing was changed. "
            "Trigger a new run and have another person approve it."
        )
