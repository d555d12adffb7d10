"""Plays seeds, and prints the story of any that fails: `python -m tests.simulation SEED [LAST_SEED]`."""

import argparse
import gc
import json
import sys
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

from tests.simulation.promises import Broken
from tests.simulation.rules import RULES, without
from tests.simulation.simulator import simulate
from tests.support.postgres import running_postgres

parser = argparse.ArgumentParser(prog="python -m tests.simulation", description=__doc__)
parser.add_argument("first", type=int)
parser.add_argument("last", type=int, nargs="?")
parser.add_argument("--results", type=Path, help="Add each seed's result to this file, and skip those in it.")
parser.add_argument(
    "--without", choices=RULES, help="Take this rule out, and stop at the first seed that fails."
)
options = parser.parse_args()
seeds = range(options.first, (options.last or options.first) + 1)


def recorded():
    lines = options.results.read_text().splitlines() if options.results and options.results.exists() else []
    return {each["seed"]: each for each in map(json.loads, lines) if each["without"] == options.without}


results = recorded()
# Each attempt makes many small objects, and the collector would walk every imported module each time.
gc.freeze()
gc.set_threshold(50_000)
with running_postgres() as postgres, without(options.without) if options.without else nullcontext():
    for seed in (each for each in seeds if each not in results):
        results[seed] = result = {"seed": seed, "without": options.without, "broken": None, "tally": {}}
        try:
            result["tally"] = simulate(postgres, seed)
        except Broken as broken:
            result["broken"] = str(broken).partition("\n")[0]
            print(broken, f"{broken.__cause__!r}" if broken.__cause__ else "", flush=True)
        if options.results:
            with options.results.open("a") as file:
                print(json.dumps(result), file=file)
        if options.without and result["broken"]:
            break

played = [results[seed] for seed in seeds if seed in results]
tally = sum((Counter(each["tally"]) for each in played), Counter())
print(", ".join(f"{name} {count:,}" for name, count in sorted(tally.items()) if " / " not in name))
print(f"Attempts met {sum(' / ' in name for name in tally)} pairs of the API's and the portal's state.")
failed = [each["seed"] for each in played if each["broken"]]
sys.exit(f"{len(failed)} of {len(played)} seeds failed: {failed}" if failed else 0)
