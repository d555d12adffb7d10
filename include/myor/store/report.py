"""The queries of `myor report`."""

from datetime import date, datetime
from decimal import Decimal

from myor.formatting import Row
from myor.store.database import Store


def rate_versions(store: Store, benchmark: str, first: date, last: date) -> list[Row]:
    """Every version of the span's days with its rate, by day. `loaded` marks a change that loaded history."""
    return store.rows(
        """SELECT publication_date, kind, reason, actor, approver, published_at, change_id, reference_date, rate,
                  origin, change_id IN (SELECT change_id FROM ledger.versions WHERE kind = 'history') AS loaded
           FROM ledger.all_versions LEFT JOIN ledger.fixings USING (benchmark, publication_date, version)
           WHERE benchmark = %s AND publication_date BETWEEN %s AND %s ORDER BY publication_date, version""",
        benchmark,
        first,
        last,
    )


def rate_before(store: Store, benchmark: str, reference_date: date, moment: datetime) -> Decimal | None:
    """The last earlier rate, as it stood at that moment."""
    rate: Decimal | None = store.value(
        """SELECT rate FROM ledger.all_fixings WHERE benchmark = %s AND reference_date < %s AND published_at <= %s
           ORDER BY reference_date DESC, published_at DESC, version DESC LIMIT 1""",
        benchmark,
        reference_date,
        moment,
    )
    return rate


def events_between(store: Store, benchmark: str, first: date, last: date) -> list[Row]:
    """Events about the span's publication days, in the order that they happened."""
    return store.rows(
        """SELECT publication_date, kind, key, message, detail, happened_at FROM ledger.events
           WHERE benchmark = %s AND publication_date BETWEEN %s AND %s AND kind <> 'announced' ORDER BY event_id""",
        benchmark,
        first,
        last,
    )


def operator_actions(store: Store, first: date, last: date) -> list[Row]:
    """What people did during the span or to its days, oldest first, with requests that were not approved."""
    return store.rows(
        """WITH acts AS (
            SELECT benchmark, min(publication_date) AS first_day, max(publication_date) AS last_day,
                   published_at AS at, actor, approver, (array_agg(kind ORDER BY publication_date DESC))[1] AS kind,
                   (array_agg(reason ORDER BY publication_date DESC))[1] AS cause
            FROM ledger.all_versions v LEFT JOIN ledger.fixings USING (benchmark, publication_date, version)
            GROUP BY change_id, benchmark, published_at, actor, approver
            HAVING approver IS NOT NULL OR (actor <> 'scheduler' AND bool_or(
                kind NOT IN ('history', 'original') OR origin IN ('manual', 'file')
                OR (benchmark, publication_date, actor) IN (
                    SELECT benchmark, publication_date, detail->>'actor' FROM ledger.events WHERE kind = 'released')))
          UNION ALL
            SELECT NULL, day, day, declared_at, actor, approver,
                   CASE WHEN closed THEN 'closed' ELSE 'opened' END, reason
            FROM ledger.calendar_entries
          UNION ALL
            SELECT benchmark, publication_date, publication_date, happened_at, detail->>'actor', detail->>'approver',
                   kind, message
            FROM ledger.events WHERE kind = 'accepted'
          UNION ALL
            SELECT nullif(benchmark, 'myor'), NULL, NULL, happened_at, detail->>'requester', NULL,
                   CASE WHEN answer IS NULL THEN 'unanswered' ELSE 'rejected' END,
                   (detail->>'subject') || coalesce('. Rejected by ' || (answer->>'person'), '')
            FROM ledger.events asked LEFT JOIN LATERAL (
                SELECT detail AS answer FROM ledger.events WHERE kind = 'approval_answered' AND run_id = asked.run_id
                ORDER BY event_id DESC LIMIT 1) AS answers ON true
            WHERE kind = 'approval_requested' AND answer->>'approved' IS DISTINCT FROM 'true')
           SELECT * FROM acts
           WHERE (at AT TIME ZONE 'Asia/Kuala_Lumpur')::date BETWEEN %s AND %s OR (first_day <= %s AND last_day >= %s)
           ORDER BY at, first_day, benchmark""",
        first,
        last,
        last,
        first,
    )
