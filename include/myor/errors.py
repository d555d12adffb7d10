"""Failures that a user can act on. Each message names the cause and the way out."""


class MyorError(Exception):
    """The base of every expected failure."""

    exit_status = 1


class InputError(MyorError, ValueError):
    """A file, rate, date or contract term cannot be used.

    `term` names the loan term or parameter at fault, if one is, so that no caller has to read the message.
    """

    def __init__(self, *args: object, term: str | None = None) -> None:
        super().__init__(*args)
        self.term = term


class UsageError(InputError):
    """The options contradict each other, or one is missing or misspelt."""

    exit_status = 2


class NotPublishedYet(MyorError):
    """The source has not published, and there is still time."""

    exit_status = 75


class SourceError(MyorError):
    """No source gave a usable answer, so nothing is known about the rate."""

    def __init__(self, message: str, retry_after: int = 0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class SourceUnreachable(SourceError):
    """No complete reply came."""


class ReplyNotUnderstood(SourceError):
    """A reply came, but it is malformed or absurd."""


class StoreError(MyorError):
    """The database cannot be reached or used."""


class PublicationRefused(MyorError):
    """A rule of publication forbids the change."""


class Reported(PublicationRefused):
    """A refusal that has raised its own alert."""
