"""`python -m benchmarks [NAME ...]` runs each `bench_NAME.py`, and exits 1 if a target is missed."""

import importlib
import sys
from pathlib import Path

VERDICTS = {True: "met", False: "MISSED", None: ""}


def main() -> int:
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(known)}.")
    missed = False
    print("| What | Measured | Target | |\n|---|---|---|---|")
    for name in sys.argv[1:] or known:
        for figure in importlib.import_module(f"benchmarks.bench_{name}").run():
            print(
                f"| {figure.what} | {figure.measured} | {figure.target} | {VERDICTS[figure.met]} |",
                flush=True,
            )
            missed |= figure.met is False
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
