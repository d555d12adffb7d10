"""`python -m tests.simulation SEED [LAST_SEED]` plays those seeds, and prints the story of any that fails."""

import sys

from tests.simulation.promises import Broken
from tests.simulation.simulator import simulate
from tests.support.postgres import running_postgres

failures = 0
with running_postgres() as postgres:
    for seed in range(int(sys.argv[1]), int(sys.argv[-1]) + 1):
        try:
            simulate(postgres, seed)
        except Broken as broken:
            failures += 1
            print(broken, f"{broken.__cause__!r}" if broken.__cause__ else "", flush=True)
sys.exit(f"{failures} seeds failed." if failures else 0)
