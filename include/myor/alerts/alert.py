"""An alert as every channel gets it, and the ways in which sending it can fail."""

from collections.abc import Callable
from dataclasses import dataclass

from myor.dag_names import link
from myor.settings import Settings
from myor.store.events import Event

CONNECT_SECONDS = 5
# Long, because an alert that arrives but is not acknowledged in time must be sent again.
ANSWER_SECONDS = 60


class AlertNotSent(Exception):
    """Says why, and what mends it. It holds no secret, and no full stop at its end.

    `back_off` is for a channel that rejected the alert, or may have it already. Trying again at once would not help.
    """

    def __init__(self, message: str, *, back_off: bool = False) -> None:
        super().__init__(message)
        self.back_off = back_off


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
        today, message = (
            str(settings.clock().date()),
            "This is a test. Alerts reach you here, and nothing is wrong.",
        )
        return cls(
            "test", "myor", today, f"myor {today}: test", message, link(settings, None), bool(settings.now)
        )

    @property
    def text(self) -> str:
        return "\n\n".join(filter(None, [self.subject, self.message, self.link]))


Channel = Callable[[Settings, Alert], None]


def try_channel(settings: Settings, channel: Channel, alert: Alert) -> AlertNotSent | None:
    """Why the alert was not delivered, or None if it was."""
    try:
        channel(settings, alert)
    except AlertNotSent as fault:
        return fault
    except Exception as error:  # Whatever a channel does, the publication goes on.
        # Only the kind of error is named, because its text may hold a secret address.
        text = f"it failed with {type(error).__name__}. Check the MYOR_ALERT_ settings"
        return AlertNotSent(text, back_off=True)
    return None
