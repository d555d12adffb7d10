"""Failures that a user can act on. Each message names the cause and the way out."""

from collections.abc import Iterable
from datetime import date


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


class RatesMissing(InputError):
    """A loan needs rates that are not out yet. It can be accrued up to `accruable_to`, if it has started."""

    def __init__(self, cause: str, *, term: str | None = None, accruable_to: date | None = None) -> None:
        self.cause, self.accruable_to = cause, accruable_to
        super().__init__(self.advising("--as-of {}"), term=term)

    def advising(self, option: str) -> str:
        """The message, with the as-of date written as the caller takes it, such as "as_of={}"."""
        if self.accruable_to is None:
            return self.cause
        given = option.format(self.accruable_to)
        return f"{self.cause} For the amount accrued so far, give {given} or an earlier date."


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


class LockBusy(StoreError):
    """Another run is doing the same work."""


class PublicationRefused(MyorError):
    """A rule of publication forbids the change."""


class Reported(PublicationRefused):
    """A refusal that has raised its own alert."""


def some_of(items: Iterable[object], most: int = 10) -> str:
    """A list for a message, cut short when it is long."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
