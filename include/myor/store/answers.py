"""What each of BNM's sources has said of each reference date."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from psycopg2.extras import execute_values

from myor.store.database import Store


class Answer(NamedTuple):
    """`none` means that an up-to-date source answered in full with no rate. An `unknown` answer has a `fault`."""

    reference_date: date
    source: Literal["bnm_api", "bnm_portal"]
    answer: Literal["rate", "none", "unknown"]
    seen_at: datetime
    rate: Decimal | None = None
    volume: Decimal | None = None
    published_on: date | None = None
    document: str | None = None
    fault: str | None = None


_COLUMNS = ", ".join(Answer._fields)


def record(store: Store, benchmark: str, answers: Sequence[Answer]) -> None:
    with store.connection.cursor() as cursor:
        rows = [(benchmark, *each) for each in answers]
        execute_values(
            cursor, f"INSERT INTO ledger.answers (benchmark, {_COLUMNS}) VALUES %s", rows, page_size=1000
        )


def answers_of(store: Store, benchmark: str) -> list[Answer]:
    """Oldest first."""
    sql = f"SELECT {_COLUMNS} FROM ledger.answers WHERE benchmark = %s ORDER BY answer_id"
    return [*map(Answer._make, store.tuples(sql, benchmark))]


def answers_on(store: Store, benchmark: str, reference_date: date) -> list[Answer]:
    """Each change in a source's answer for one date, oldest first."""
    sql = f"SELECT {_COLUMNS} FROM ledger.answers WHERE (benchmark, reference_date) = %s ORDER BY answer_id"
    return [*map(Answer._make, store.tuples(sql, (benchmark, reference_date)))]
