"""The daily decision: ask BNM, weigh the evidence, decide, commit."""

from myor.publishing.daily.attempt import Outcome, publish

__all__ = ["Outcome", "publish"]
