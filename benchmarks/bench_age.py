"""What a day costs on a store with ten years of daily publications, against one with a single year."""

import time
from collections.abc import Iterator

from benchmarks.aged_store import aged
from benchmarks.measure import Figure, best_seconds
from myor import KUALA_LUMPUR
from myor.oversight import housekeeping
from myor.store import checks, ledger
from tests.support.cli import myor_process
from tests.support.console import console_client, page

AT_MOST = 2
TRIALS = 5


def command_seconds(*arguments: str) -> float:
    started = time.perf_counter()
    done = myor_process(*arguments)
    assert done.status == 0, done.stdout + done.stderr
    return time.perf_counter() - started


def costs(years: int) -> dict[str, float]:
    with aged(years) as (desk, _):
        with desk.open() as store:  # As if the nightly check had run all along.
            checks.record_passed(store, "documents", checks.document_checksums(store))
            for name in ledger.stored_benchmarks(store):
                checks.record_passed(store, name, checks.version_keys(store, name))
        client, trials = console_client(), []
        for _ in range(TRIALS):
            today = desk.bnm.now.date()
            for name in desk.bnm.rows:
                desk.bnm.set_rate(KUALA_LUMPUR.add(today, -1), "2.75", name)
            trials.append(
                {
                    "`myor publish` of a new day of MYOR, with its files": command_seconds(
                        "publish", "--benchmark", "MYOR"
                    ),
                    "The attempt alone, for MYOR-i": best_seconds(lambda: desk.publish("MYOR-i"), repeats=1),
                    "The Today page, first view after a write": best_seconds(
                        lambda: page(client, "/"), repeats=1
                    ),
                    "The Today page": best_seconds(lambda: page(client, "/")),
                }
            )
            desk.export("MYOR-i")
            desk.at(f"{KUALA_LUMPUR.add(today, 1)} 12:00")
        nightly = f"`myor verify --nightly`, {housekeeping.VERSIONS_A_NIGHT} old versions of each benchmark"
        best = {what: min(each[what] for each in trials) for what in trials[0]}
        return best | {nightly: command_seconds("verify", "--nightly")}


def run() -> Iterator[Figure]:
    young, old = costs(1), costs(10)
    for what, seconds in young.items():
        ratio = old[what] / seconds
        measured = f"{seconds:.2f} s after one year, {old[what]:.2f} s after ten ({ratio:.1f}×)"
        yield Figure(what, measured, f"at most {AT_MOST}×", ratio <= AT_MOST)
