"""Named timers that all runs share, such as the pause that a source has asked for."""

from datetime import datetime, timedelta

from myor.store.database import Store

# A timer runs by the pipeline's clock or by the server's, whichever has moved on further.
_ELAPSED = (
    "extract(epoch FROM greatest(%s - timers.started_at, clock_timestamp() - timers.recorded_at))::float"
)


def started_at(store: Store, name: str) -> datetime | None:
    """By the pipeline's clock. None if it never started, or if the clock has been set back since."""
    now = store.settings.clock()
    elapsed = store.value(f"SELECT {_ELAPSED} FROM ledger.timers WHERE name = %s", now, name)
    return None if elapsed is None or elapsed < 0 else now - timedelta(seconds=elapsed)


def seconds_left(store: Store, name: str) -> float:
    sql = f"SELECT seconds, {_ELAPSED} FROM ledger.timers WHERE name = %s"
    seconds, elapsed = next(iter(store.tuples(sql, store.settings.clock(), name)), (0, 0))
    return float(seconds - elapsed) if 0 <= elapsed < seconds else 0


def start(store: Store, name: str, seconds: float = 0, *, unless_within: float = 0) -> bool:
    """Whether it was started. Of several runs that call this within `unless_within` seconds, only one starts it."""
    now = store.settings.clock()
    return bool(
        store.value(
            f"""INSERT INTO ledger.timers (name, seconds, started_at) VALUES (%s, %s, %s) ON CONFLICT (name) DO UPDATE
                SET seconds = excluded.seconds, started_at = excluded.started_at, recorded_at = clock_timestamp()
                WHERE NOT ({_ELAPSED} >= 0 AND {_ELAPSED} < %s) RETURNING true""",
            *(name, seconds, now, now, now, unless_within),
        )
    )
