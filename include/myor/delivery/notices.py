"""The e-mail that tells a consumer's people of a revision."""

from collections.abc import Iterator, Sequence

from myor.delivery.consumers import Consumer
from myor.delivery.owed import span
from myor.formatting import Row
from myor.publishing.changes.preview import labelled
from myor.store import ledger
from myor.store.database import REHEARSAL_NOTICE, Store
from myor.store.ledger import Content, Version

_MOST_RATES_LISTED = 50


def notice_text(store: Store, consumer: Consumer, versions: Sequence[Row]) -> tuple[str, str]:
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
