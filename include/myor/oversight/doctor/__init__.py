"""Tries all that a publication needs, and says how to mend what does not work. It publishes nothing."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["ok", "warning", "fault"]


@dataclass(frozen=True)
class Finding:
    """Only a fault would stop a publication."""

    verdict: Verdict
    check: str
    text: str
