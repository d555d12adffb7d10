"""An alert as every channel gets it."""

from collections.abc import Callable
from dataclasses import dataclass

from myor.dag_names import link
from myor.settings import Settings
from myor.store.events import Event

TIMEOUT_SECONDS = 5


class AlertNotSent(Exception):
    """Says why, and what mends it. It holds no secret, and no full stop at its end."""


@dataclass(frozen=True)
class Alert:
    kind: str
    benchmark: str
    publication_date: str
    subject: str
    message: str
    link: str | None
    rehearsal: bool

    @classmethod
    def of(cls, settings: Settings, event: Event, run_id: str | None, rehearsal: bool) -> "Alert":
        subject = f"{event.benchmark} {event.publication_date}: {event.kind.replace('_', ' ')}"
        return cls(
            event.kind,
            event.benchmark,
            str(event.publication_date),
            f"[REHEARSAL] {subject}" if rehearsal else subject,
            event.message,
            # A request is approved in the console, not on the page of its run.
            link(settings, None if event.kind == "approval_requested" else run_id),
            rehearsal,
        )

    @classmethod
    def trial(cls, settings: Settings) -> "Alert":
        today, message = str(settings.clock().date()), "Alerts reach you here. Nothing is wrong."
        return cls(
            "test", "myor", today, f"myor {today}: test", message, link(settings, None), bool(settings.now)
        )

    @property
    def text(self) -> str:
        return "\n\n".join(filter(None, [self.subject, self.message, self.link]))


Channel = Callable[[Settings, Alert], None]
