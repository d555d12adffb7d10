"""Whom a revision affects: the list in its preview, and the e-mails that tell them afterwards."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import product

from myor.alerts.alert import AlertNotSent
from myor.alerts.mail import send_mail
from myor.delivery.consumers import Consumer
from myor.delivery.owed import (
    OVERDUE_AFTER,
    Notice,
    chosen_consumers,
    nothing_is_sent,
    owed_notices,
    served_consumers,
    span,
)
from myor.delivery.threads import Result, in_threads
from myor.errors import InputError, some_of
from myor.formatting import Row
from myor.publishing.changes.preview import labelled
from myor.publishing.changes.proposal import Proposal
from myor.store import events, ledger, receipts
from myor.store.daily_figures import last_final_times
from myor.store.database import REHEARSAL_NOTICE, Store, connect
from myor.store.events import Event
from myor.store.ledger import BONDS, Authority, Content, Version

_MOST_RATES_LISTED = 50


def with_holders(store: Store, proposal: Proposal) -> Proposal:
    """For its preview: the proposal with a list of the consumers who hold the days that it would alter."""
    try:
        consumers = served_consumers(store)
    except InputError as error:
        return replace(proposal, warnings=[*proposal.warnings, nothing_is_sent(error)])
    lines, now = [], store.settings.clock()

    def is_final(benchmark: str, day: date) -> bool:
        return benchmark == BONDS or now >= last_final_times(store, benchmark).get(day, now)

    for each, revision in product(consumers, proposal.revisions):
        name, altered = revision.benchmark, (draft.publication_date for draft in revision.drafts)
        days = [day for day in altered if day in revision.replaced and day >= each.terms.first_date]
        if not days or name not in each.benchmarks:
            continue
        receipt = receipts.last_receipt(store, each.name, name)
        notify = some_of(each.terms.notify)
        told = f"An e-mail goes to {notify}" if notify else "It has no address in `notify`"
        if held := [day for day in days if receipt and day <= receipt.delivery.through_date]:
            lines.append(f"- {each.name} holds {name} of {span(held)}. {told}.")
        elif each.reads_for_itself and (each.terms.when == "published" or is_final(name, days[0])):
            lines.append(f"- {each.name} may have read {name} of {span(days)}. {told}.")
    listed = ["These consumers are affected:", "\n".join(lines)] if lines else []
    return replace(proposal, consequences=[*proposal.consequences, *listed])


def notify(store: Store, authority: Authority, name: str | None = None) -> list[Result]:
    """Sends the e-mails that are owed."""

    def unaware() -> list[Consumer]:
        return [each for each in chosen_consumers(store, name) if any(_owed(store, each))]

    def tell(consumer: Consumer) -> Iterator[Result]:
        failed: set[str] = set()
        with connect(store.settings) as own:
            while True:
                with own.locked(f"notify {consumer.name}", wait_seconds=0):
                    notice = next((each for each in _owed(own, consumer) if each.address not in failed), None)
                    if notice is None:
                        return
                    result = _send(own, consumer, notice, authority)
                if result.failed:
                    failed.add(notice.address)
                yield result

    return in_threads(unaware(), tell, unaware)


def _owed(store: Store, consumer: Consumer) -> Iterator[Notice]:
    return (each for name in consumer.benchmarks for each in owed_notices(store, consumer, name))


def _send(store: Store, consumer: Consumer, notice: Notice, authority: Authority) -> Result:
    last, refusal = notice.versions[-1], None
    what = f"{notice.address} of change {last['change_id']} to {last['benchmark']}"
    subject, body = _text(store, consumer, notice.versions)
    try:
        send_mail(store.settings, notice.address, subject, body, setting="`notify`")
    except AlertNotSent as fault:
        refusal = f"No e-mail has told {what}: {fault}."
        if fault.back_off or store.settings.clock() - last["published_at"] >= OVERDUE_AFTER:
            advice = "Tell them another way." if fault.back_off else "It is tried again every minute."
            key = f"notice/{consumer.name} {notice.address} {last['change_id']} {fault.back_off}"
            day = (last["benchmark"], last["publication_date"])
            events.record(store, Event(*day, "delivery_failed", f"{refusal} {advice}", key), authority.run_id)
        if not fault.back_off:
            return Result(consumer.name, refusal, failed=True)
    receipts.record_notice(store, consumer.name, last["change_id"], notice.address, refusal)
    return Result(consumer.name, refusal or f"Told {what}.", failed=bool(refusal))


def _text(store: Store, consumer: Consumer, versions: Sequence[Row]) -> tuple[str, str]:
    """The subject and the body."""
    last, days = versions[-1], [each["publication_date"] for each in versions]
    benchmark = last["benchmark"]
    before, after = (
        ledger.contents(
            store,
            benchmark,
            [
                Version(day, each["version"] - back, each["kind"], "", "")
                for day, each in zip(days, versions, strict=True)
            ],
        )
        for back in (1, 0)
    )
    subject = f"{benchmark} of {span(days)} has changed"
    paragraphs = [
        f"{subject}. This is change {last['change_id']}, made at {last['published_at']:%H:%M on %Y-%m-%d}, "
        "Kuala Lumpur time.",
        *(f"Reason: {reason}" for reason in dict.fromkeys(each["reason"] for each in versions)),
    ]
    if rates := [
        f"  Published on {day}: was {_rate(before[day])}, and is now {_rate(after[day])}."
        for day in days
        if _rate(before[day]) != _rate(after[day])
    ]:
        more = [f"  And {len(rates) - _MOST_RATES_LISTED:,} more."] if len(rates) > _MOST_RATES_LISTED else []
        paragraphs.append("\n".join(["The rates that changed:", *rates[:_MOST_RATES_LISTED], *more]))
    if withdrawn := [each["publication_date"] for each in versions if each["kind"] == "withdrawal"]:
        paragraphs.append(f"Delete what was published on {', '.join(map(str, withdrawn))}. It is withdrawn.")
    if last["kind"] != "withdrawal":
        paragraphs += _figures(f"The figures of {days[-1]}:", before[days[-1]], after[days[-1]])
    paragraphs.append(
        f"The new figures go to {consumer.name} in its next delivery."
        if consumer.terms.to
        else f"{consumer.name} should read these days again."
    )
    if store.rehearsal:
        subject, paragraphs = f"[REHEARSAL] {subject}", [REHEARSAL_NOTICE, *paragraphs]
    return subject, "\n\n".join([*paragraphs, store.settings.notice])


def _rate(content: Content) -> str:
    return (
        "".join(f"{row['rate']}% for {row['reference_date']}" for row in content.rows("fixings")) or "no rate"
    )


def _figures(heading: str, before: Content, after: Content) -> Iterator[str]:
    old, new = labelled(before), labelled(after)
    lines = [
        f"  {name}: was {old.get(name) or 'blank'}, and is now {new.get(name) or 'blank'}."
        for name in old | new
        if old.get(name) != new.get(name)
    ]
    if lines:
        yield "\n".join([heading, *lines])
