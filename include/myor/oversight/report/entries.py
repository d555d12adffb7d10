"""One line of the record. Every section has the same columns, so that the whole is also one table."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal


@dataclass(frozen=True)
class ReportLine:
    """`rate` is what was published or offered, and `other_rate` what replaced it or stands against it."""

    benchmark: str | None
    publication_date: date | None
    kind: str
    reference_date: date | None = None
    rate: Decimal | None = None
    other_rate: Decimal | None = None
    delay_seconds: int | None = None
    cause: str | None = None
    actor: str | None = None
    approver: str | None = None
    at: datetime | None = None

    @property
    def size_bp(self) -> Decimal | None:
        if self.rate is None or self.other_rate is None:
            return None
        return (self.other_rate - self.rate).scaleb(2) + 0  # adding 0 turns 1E+1 into 10

    def as_row(self) -> dict[str, object]:
        return {column: getattr(self, column) for column in COLUMNS}


COLUMNS = (
    "benchmark",
    "publication_date",
    "kind",
    "reference_date",
    "rate",
    "other_rate",
    "size_bp",
    "delay_seconds",
    "cause",
    "actor",
    "approver",
    "at",
)


def without_advice(message: str) -> str:
    """An alert's first sentence says what happened. The rest said what to do at the time."""
    return message.partition(". ")[0].rstrip(".")
