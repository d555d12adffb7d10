"""100,000 loans priced in SQL by the reader, against two bare look-ups and a division for each."""

import time
from collections.abc import Iterator

from benchmarks.measure import Figure, best_seconds
from benchmarks.rehearsal import rehearsal
from myor.store.database import open_connection
from tests.support.desk import Desk
from tests.support.logins import login_url

LOANS = 100_000
RESTATEMENTS = 100
AT_MOST = 5
ROUNDS = 5

# Nothing is ever analysed or vacuumed, as straight after a load. One process works on each query.
SERVER_SETTINGS = ("autovacuum = off", "max_parallel_workers_per_gather = 0", "jit = off")

BOOK = f"""
    SELECT setseed(0.5);
    CREATE TABLE loans AS
    SELECT 'MYOR' AS benchmark, start_date, start_date + 7 + (random() * 358)::integer AS end_date
    FROM (SELECT date '2021-11-01' + (random() * 1400)::integer AS start_date FROM generate_series(1, {LOANS})) starts;
    CREATE TABLE swaps AS
    SELECT benchmark, start_date + shift AS start_date, end_date + shift AS end_date FROM loans, LATERAL (
        SELECT min(date) - start_date FROM published.calendar
        WHERE is_business_day AND date BETWEEN start_date AND start_date + 10
    ) AS moved (shift);
    CREATE TABLE bare (benchmark text, day date, value numeric, PRIMARY KEY (benchmark, day));
    INSERT INTO bare SELECT benchmark, index_date, value_full FROM published.daily_indexes
    WHERE methodology = 'bpam' AND method = 'plain';
    GRANT SELECT ON loans, swaps, bare TO myor_reader
"""
LOOK_UP = "(SELECT value FROM bare WHERE (benchmark, day) = (loans.benchmark, {}))"
BARE = f"{LOOK_UP.format('end_date')} / {LOOK_UP.format('start_date')}"
PLAIN = "published.compounded_rate(benchmark, start_date, end_date)"
SHIFTED = "published.compounded_rate(benchmark, start_date, end_date, 5, true)"
INTEREST = "published.interest(benchmark, start_date, end_date, 10000000, 1.5, 5)"
# The same loans, moved to start on a business day.
ISDA_RATE = "published.compounded_rate(benchmark, start_date, end_date, rules => 'isda')"
ISDA_INTEREST = "published.interest(benchmark, start_date, end_date, 10000000, 1.5, 5, true, rules => 'isda')"
TARGETS = {
    "`compounded_rate`": PLAIN,
    "`compounded_rate` with a shift": SHIFTED,
    "`compounded_rate` under `isda`": ISDA_RATE,
    "`interest` with a shift under `isda`": ISDA_INTEREST,
}


def measure(desk: Desk, state: str) -> Iterator[Figure]:
    with open_connection(login_url(desk.url)) as connection, connection.cursor() as cursor:

        def seconds(each_loan: str) -> float:
            book = "swaps" if "isda" in each_loan else "loans"
            return best_seconds(lambda: cursor.execute(f"SELECT sum({each_loan}) FROM {book}"), repeats=1)

        # Taken in turns, so that a busy spell on the machine slows all alike.
        rounds = [
            {each: seconds(each) for each in (BARE, *TARGETS.values(), INTEREST)} for _ in range(ROUNDS)
        ]
    best = {each: min(times[each] for times in rounds) for each in rounds[0]}
    for what, each_loan in TARGETS.items():
        ratio = best[each_loan] / best[BARE]
        yield Figure(
            f"{LOANS:,} loans through {what}, {state}",
            f"{best[each_loan]:.2f} s, {ratio:.1f}× the bare look-ups",
            f"at most {AT_MOST}×",
            ratio <= AT_MOST,
        )
    yield Figure(f"{LOANS:,} loans through `interest`, {state}", f"{best[INTEREST]:.2f} s")


def run() -> Iterator[Figure]:
    with rehearsal() as (desk, _):
        for setting in SERVER_SETTINGS:
            desk.sql(f"ALTER SYSTEM SET {setting}")
        desk.sql("SELECT pg_reload_conf()")
        desk.publish()
        desk.publish("MYOR-i")
        desk.sql(BOOK)
        yield from measure(desk, "straight after a load")

        # Spread evenly over the history, so that on average each rewrites half of it.
        days = sorted(desk.bnm.rows["MYOR"])
        started = time.perf_counter()
        for day in days[:: len(days) // RESTATEMENTS][:RESTATEMENTS]:
            desk.restate(day, f"{desk.fixing(day)[0]}1")
        seconds = time.perf_counter() - started
        yield Figure(f"{RESTATEMENTS} restatements, to {desk.version_count():,} versions", f"{seconds:.0f} s")
        yield from measure(desk, "after them")
