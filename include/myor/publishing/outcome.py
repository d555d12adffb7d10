"""The result of an attempt or of an operator's change, for rates and bonds alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from myor.errors import MyorError
from myor.store.events import Event
from myor.store.ledger import Version


@dataclass(frozen=True)
class Outcome:
    """What was committed. With a `stop`, today is not out, though earlier days may have been written."""

    written: Sequence[Version] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    stop: MyorError | None = None


def republished_events(benchmark: str, written: Sequence[Version]) -> list[Event]:
    """One alert for a change that replaces published figures, however many days it touches."""
    replaced = [each for each in written if each.version > 1]
    if not replaced:
        return []
    first, last = replaced[0], replaced[-1]
    what = (
        f"The {benchmark} publication of {last.publication_date} is now version {last.version}"
        if first is last
        else f"{len(replaced)} {benchmark} publications from {first.publication_date} "
        f"to {last.publication_date} have new versions"
    )
    message = f"{what}. The reason is: {last.reason.rstrip('.')}. "
    message += "Deliveries and `notify` e-mails follow. Tell anyone else who has read the figures."
    return [Event(benchmark, last.publication_date, "republished", message, key=str(last.version))]


def command(verb: str, benchmark: str, day: date, *flags: str) -> str:
    """A command for a message. It names its reference date, because the operator may run it on another day."""
    return " ".join(
        [f"`myor {verb} --benchmark {benchmark} --reference-date {day}", *flags, '--reason "..."`']
    )
