"""Timing, memory and reporting that every benchmark shares."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Figure:
    """One measured result. `met` is None where there is no target."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The fastest run, which is the one least disturbed by the rest of the machine."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def _measured(work: Callable[..., object], *arguments: Any) -> tuple[float, float]:
    seconds = best_seconds(lambda: work(*arguments), repeats=1)
    with Path("/proc/self/status").open() as status:
        # Unlike ru_maxrss, this does not start from the parent's size.
        peak_kb = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    return seconds, peak_kb / 1024


def seconds_and_peak_mb(work: Callable[..., object], *arguments: Any) -> tuple[float, float]:
    """Runs a module-level function once in a new process. The memory is the whole process's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, work, *arguments).result()
