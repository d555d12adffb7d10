"""The result of one check."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["ok", "warning", "fault"]


@dataclass(frozen=True)
class Finding:
    """Only a fault would stop a publication."""

    verdict: Verdict
    check: str
    text: str
