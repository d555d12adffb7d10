"""Plays days with faults under the real scheduler: `python -m tests.faults --help`."""

import argparse
import json
import shutil
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.faults.faults import FAULTS, day_with, seeded_days
from tests.faults.play import play_day
from tests.faults.site import new_site


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.faults", description=__doc__.partition(":")[0])
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sites", type=int, default=3, help="How many services play side by side.")
    parser.add_argument("--release", help="A commit to run in place of the working tree.")
    parser.add_argument(
        "--only", nargs="+", metavar="FAULT[+FAULT]", help=f"A day for each: {', '.join(FAULTS)}."
    )
    parser.add_argument(
        "--folder", type=Path, default=Path("build/faults"), help="For the results and the logs."
    )
    parser.add_argument("--resume", action="store_true", help="Keep the days that have already been played.")
    options = parser.parse_args()

    days = seeded_days(options.days, options.seed)
    if options.only:
        chosen = [[FAULTS[name] for name in each.split("+") if name] for each in options.only]
        days = [day_with(number, faults, options.seed) for number, faults in enumerate(chosen, 1)]
    file, lock = options.folder / "results.jsonl", threading.Lock()
    if not options.resume:
        file.unlink(missing_ok=True)
        shutil.rmtree(options.folder / "logs", ignore_errors=True)
    options.folder.mkdir(parents=True, exist_ok=True)
    file.touch()
    played = {each["day"] for each in _results(file)}
    waiting = [each for each in days if each.number not in played]
    waiting.sort(key=lambda each: not each.restarts_airflow)

    def next_day(site_number):
        """A start of Airflow keeps two cores busy. Several at once would slow each other, so one site has them all."""
        with lock:
            day = next((each for each in waiting if site_number == 1 or not each.restarts_airflow), None)
            if day:
                waiting.remove(day)
            return day

    def play_on_a_site(number):
        with new_site(options.release, options.folder / f"logs/site-{number}") as site:
            site.up()
            while day := next_day(number):
                result = play_day(site, day) | {"site": number}
                with lock, file.open("a") as results:
                    print(json.dumps(result), file=results)
                    print(_line(result), flush=True)
            site.must("verify")

    with ThreadPoolExecutor(options.sites) as pool:
        try:
            list(pool.map(play_on_a_site, range(1, min(options.sites, len(waiting)) + 1)))
        except KeyboardInterrupt:
            waiting.clear()
            print("Stopping after the days in play. --resume plays the rest.", flush=True)
    failed = [each["day"] for each in _results(file) if each["broken"]]
    print(f"{len(_results(file))} days were played, and {len(failed)} broke a promise. See {options.folder}.")
    return bool(failed) or len(_results(file)) < len(days)


def _results(file):
    return [json.loads(line) for line in file.read_text().splitlines()]


def _line(result):
    seconds = {"files": result["files"], "all work": result["all work"]}
    seconds |= {f"back after {name}": each for name, each in result["back"].items()}
    times = ", ".join(f"{name} {'never' if each is None else f'{each} s'}" for name, each in seconds.items())
    head = (
        f"Day {result['day']}, {result['benchmark']}, {' + '.join(result['faults']) or 'no fault'}: {times}"
    )
    return "\n    ".join([head, *result["broken"]])


if __name__ == "__main__":
    sys.exit(main())
