"""The simulator over 10,000 business days, on every core."""

import os
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from benchmarks.measure import Figure
from tests.simulation.promises import Broken
from tests.simulation.simulator import simulate
from tests.support.postgres import running_postgres

SEEDS = range(1, 411)
DAYS = 10_000


def run() -> Iterator[Figure]:
    workers = os.cpu_count() or 1
    with ProcessPoolExecutor(workers) as pool:
        tally = sum(pool.map(_play, [SEEDS[each::workers] for each in range(workers)]), Counter())
    days, broken, attempts = (tally.pop(name, 0) for name in ("days", "broken", "attempts"))
    pairs = [key for key in tally if " / " in key]
    yield Figure("Events", ", ".join(f"{key} {tally[key]:,}" for key in sorted(tally.keys() - pairs)))
    states = {state for pair in pairs for state in pair.split(" / ")}
    yield Figure(
        "Pairs of the API's and the portal's state that attempts met", f"{len(pairs)} of {len(states) ** 2}"
    )
    yield Figure(
        f"{days:,} simulated days, {attempts:,} attempts, {len(SEEDS)} seeds",
        f"{broken} seeds with a broken promise",
        f"none, in {DAYS:,} days",
        not broken and days >= DAYS,
    )


def _play(seeds: range) -> Counter:
    tally: Counter = Counter()
    with running_postgres() as postgres:
        for seed in seeds:
            try:
                tally += simulate(postgres, seed)
            except Broken as broken:
                tally["broken"] += 1
                print(broken, flush=True)
    return tally
