"""Records what the published views need from the publisher's release and settings: the calendar and the clock.

The figures themselves reach those views through a trigger on `ledger.changes`.
"""

import hashlib
from datetime import date

from psycopg2.extensions import connection as Connection  # noqa: N812

from myor.rates.calendar import days_between
from myor.rates.kuala_lumpur import KUALA_LUMPUR, YEARS
from myor.settings import Settings

YEARS_AHEAD = 15

# A day that has been published on keeps the state that it had then, whatever a later release's library says.
# Declared days are left to the view, which can then also show the calendar before a declaration.
_FILL_CALENDAR = """
    WITH pins AS MATERIALIZED (
        SELECT change_id, (inputs -> 'calendar' ->> 'first')::date AS first_day,
               (inputs -> 'calendar' ->> 'last')::date AS last_day,
               ARRAY(SELECT jsonb_array_elements_text(inputs -> 'calendar' -> 'closed_weekdays')::date) AS closed
        FROM ledger.changes WHERE change_id IN (SELECT change_id FROM serving.benchmarks)
    )
    INSERT INTO serving.calendar
    SELECT date,
           CASE WHEN pin.closed IS NULL THEN name WHEN pin.closed THEN coalesce(name, 'Closed when published') END,
           certainty
    FROM (SELECT %(first)s + at::integer - 1 AS date, name, certainty
          FROM unnest(%(names)s::text[], %(certainties)s::text[]) WITH ORDINALITY AS day (name, certainty, at)) library
    LEFT JOIN LATERAL (
        SELECT date = ANY(closed) AS closed FROM pins
        WHERE date BETWEEN first_day AND last_day AND extract(isodow FROM date) < 6
          AND date NOT IN (SELECT day FROM ledger.calendar_entries)
        ORDER BY change_id DESC LIMIT 1
    ) pin ON true
    ON CONFLICT (date) DO UPDATE SET name = excluded.name, certainty = excluded.certainty
    WHERE (calendar.name, calendar.certainty) IS DISTINCT FROM (excluded.name, excluded.certainty)
"""


def record_calendar(connection: Connection, year: int = 0) -> None:
    """Stores this release's calendar, to well beyond `year`, unless it is there already."""
    calendar = KUALA_LUMPUR
    last_year = min(max(year, calendar.observed_through.year) + YEARS_AHEAD, YEARS[-1])
    first, last = calendar.observed_from, date(last_year, 12, 31)
    content = (last, calendar.observed_through, calendar.closed_weekdays(first, last))
    digest = hashlib.sha256(repr(content).encode()).hexdigest()[:16]
    with connection.cursor() as cursor:
        cursor.execute("SELECT FROM serving.publisher WHERE calendar_digest = %s", [digest])
        if cursor.rowcount:
            return
        days = list(days_between(first, last))
        # Sent together, the two are one transaction. The first makes a second publisher wait its turn.
        cursor.execute(
            f"UPDATE serving.publisher SET calendar_digest = %(digest)s; {_FILL_CALENDAR}",
            {
                "digest": digest,
                "first": first,
                "names": [calendar.why_closed(day) for day in days],
                "certainties": [calendar.certainty(day) for day in days],
            },
        )


def record_timing(connection: Connection, settings: Settings, *, publishing: bool = False) -> None:
    """Stores the rehearsal clock, by which `published.days` tells what is final, and the notice.

    A process that is not `publishing` may lack the publisher's environment, so its defaults count for nothing.
    """
    with connection.cursor() as cursor:
        if publishing or settings.now:
            cursor.execute(
                "UPDATE serving.publisher SET rehearsal_clock = %s WHERE rehearsal_clock IS DISTINCT FROM %s",
                [settings.now] * 2,
            )
        cursor.execute(
            "UPDATE serving.publisher SET notice = %(text)s WHERE notice IS NULL OR (%(own)s AND notice <> %(text)s)",
            {"text": settings.notice, "own": publishing or "notice" in settings.model_fields_set},
        )


def serving_faults(connection: Connection, benchmark: str) -> list[str]:
    """Where the `serving` copy of a rate benchmark differs from the ledger. Call it inside a snapshot."""
    faults = []
    with connection.cursor() as cursor:
        for view in ("days", "daily_indexes"):
            cursor.execute(
                f"""WITH served AS (SELECT * FROM serving.{view} WHERE benchmark = %(name)s),
                         expected AS (SELECT * FROM ledger.expected_{view}(%(name)s, '-infinity'))
                    SELECT min(publication_date)
                    FROM ((TABLE served EXCEPT TABLE expected) UNION ALL (TABLE expected EXCEPT TABLE served)) odd""",
                {"name": benchmark},
            )
            if day := cursor.fetchall()[0][0]:
                faults.append(
                    f"published.{view} differs from the record of {benchmark}, first on {day}. "
                    f"Rebuild it with: SELECT ledger.serve('{benchmark}', '-infinity')"
                )
    return faults
