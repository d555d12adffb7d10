"""Today's rate from an operator: entered by hand, or a held rate confirmed."""

from datetime import date
from decimal import Decimal

from myor.errors import InputError, PublicationRefused, UsageError
from myor.publishing.changes.proposal import Proposal, required_reason, revise
from myor.publishing.daily.holds import Holds, implausible_move
from myor.publishing.figures import Fixing
from myor.publishing.standing import Published, load_published
from myor.publishing.timing import final_at
from myor.rates.definitions import Benchmark
from myor.store.database import Store
from myor.store.events import Event


def operators_fixing(
    store: Store, published: Published, day: date, rate: Decimal
) -> tuple[Fixing, list[Event]]:
    """The fixing that an operator's rate makes, and the record of BNM's rates that it sets aside.

    Without that record the next check would put BNM's rate straight back.
    """
    if fault := published.benchmark.rate_fault(rate):
        raise InputError(f"{fault}. Give the rate in percent, such as 2.75.")
    name, publication_date = published.benchmark.name, published.publication_date(day)
    holds = Holds.load(store, name)
    # A published rate is set aside whichever source repeats it; a held one only from the source that offered it.
    known: list[tuple[Fixing, str | None]] = (
        [(published.fixings[day], None)] if published.has_own_rate(day) else []
    )
    known += [(each, each.origin) for each in holds.offers(publication_date)]
    chosen = next((each for each, _ in known if each.rate == rate), Fixing.of(day, rate, "manual"))
    set_aside = [
        Event(
            name,
            publication_date,
            "overruled",
            f"An operator chose {chosen.rate}% over {each.rate}%.",
            key=f"{chosen.rate}:{each.rate}:{source}",
            detail={"reference_date": day, "rate": each.rate, "source": source, "chosen": chosen.rate},
        )
        for each, source in known
        if each.rate != rate and each.origin != "manual"
    ]
    return chosen, [*set_aside, *holds.release(publication_date)]


def propose_rate(
    store: Store, benchmark: Benchmark, rate: Decimal | None, reason: str | None, *, confirm: bool = False
) -> Proposal:
    """`confirm` vouches for a large move. With no `rate` it takes the one rate that is held."""
    reason = required_reason(reason)
    with store.snapshot():
        published, now = load_published(store, benchmark), store.settings.clock()
        today, day = now.date(), published.latest_reference_date(now)
        _require_an_open_day(store, published, today, day)
        if rate is None:
            rate = _only_held_rate(Holds.load(store, benchmark.name).offers(today), benchmark)
        fixing, set_aside = operators_fixing(store, published, day, rate)
        before = published.fixings.get(published.calendar.add(day, -1))
        doubt = implausible_move(store.settings, before.rate if before else None, rate)
        if doubt and not confirm:
            raise PublicationRefused(
                f"{doubt}, so it is held. If it is right, add --confirm, or tick Confirm."
            )
        revision = revise(
            store, published, {**published.fixings, day: fixing}, "republication", reason, first=today
        )
    title = f"Publish {benchmark.name} of {today} with {fixing.rate}% for {day}"
    expires_at = final_at(store.settings, today)
    return Proposal(
        title, [revision], events=set_aside, expires_at=expires_at, warnings=[f"{doubt}."] if doubt else []
    )


def _require_an_open_day(store: Store, published: Published, today: date, day: date) -> None:
    name = published.benchmark.name
    restate = f"`myor restate --benchmark {name} --reference-date %s --rate R`"
    if closed := published.calendar.why_closed(today):
        raise PublicationRefused(
            f"{today} is closed ({closed}). To change the last publication, use {restate % day}."
        )
    if store.settings.clock() >= final_at(store.settings, today) or max(published.fixings, default=day) > day:
        raise PublicationRefused(
            f"The publication of {today} has been final since {store.settings.final_time:%H:%M}, so nothing was "
            f"changed. Use {restate % day}."
        )
    if not published.fixings:
        raise PublicationRefused(
            f"{name} has no history to go on from. Run `myor publish` or `myor import` first."
        )
    if published.next_reference_date < day:
        raise PublicationRefused(
            f"{name} has no rate for {published.next_reference_date} yet, and days are published in order. Run "
            f"`myor publish --benchmark {name}`, or give that rate with {restate % published.next_reference_date}."
        )


def _only_held_rate(offers: list[Fixing], benchmark: Benchmark) -> Decimal:
    rates = sorted({each.rate for each in offers})
    if not rates:
        raise UsageError(
            f"No {benchmark.name} rate is held today, so there is none to confirm. Give the rate."
        )
    if len(rates) > 1:
        raise UsageError(
            f"The sources disagree ({' and '.join(map(str, rates))}), so give the rate that is right."
        )
    return rates[0]
