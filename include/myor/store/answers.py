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


class Bookmark(NamedTuple):
    """How far a benchmark's answers have been read: the last one, the transaction that wrote it, and how many."""

    answer_id: int = 0
    transaction: str | None = None
    total: int = 0


def bookmark(store: Store, benchmark: str, up_to: int = 2**62) -> Bookmark:
    """A restore, a failover or a rollback that has changed the answers `up_to` this id gives another bookmark."""
    rows = store.tuples(
        """SELECT answer_id, a.xmin::text, total FROM ledger.answers a JOIN (
               SELECT max(answer_id) AS answer_id, count(*) AS total FROM ledger.answers
               WHERE benchmark = %s AND answer_id <= %s) AS so_far USING (answer_id)""",
        benchmark,
        up_to,
    )
    return Bookmark(*rows[0]) if rows else Bookmark()


def answers_between(store: Store, benchmark: str, after: Bookmark, up_to: Bookmark) -> list[Answer]:
    """Oldest first."""
    sql = f"""SELECT {_COLUMNS} FROM ledger.answers
              WHERE benchmark = %s AND answer_id > %s AND answer_id <= %s ORDER BY answer_id"""
    return [*map(Answer._make, store.tuples(sql, benchmark, after.answer_id, up_to.answer_id))]


def answers_on(store: Store, benchmark: str, reference_date: date) -> list[Answer]:
    """Each change in a source's answer for one date, oldest first."""
    sql = f"SELECT {_COLUMNS} FROM ledger.answers WHERE (benchmark, reference_date) = %s ORDER BY answer_id"
    return [*map(Answer._make, store.tuples(sql, (benchmark, reference_date)))]
