"""The first run: both whole histories, from the stand-in for BNM over HTTP into Postgres."""

from collections.abc import Iterator
from itertools import cycle

from benchmarks.measure import Figure, seconds_and_peak_mb
from benchmarks.rehearsal import rehearsal
from myor import KUALA_LUMPUR
from myor.publishing.daily.attempt import attempt_publication
from myor.settings import load_settings
from myor.store.database import connect
from myor.store.ledger import Authority

LINEAR_AT_MOST = 12


def load_both() -> None:
    with connect(load_settings()) as store:
        for benchmark in store.settings.published_benchmarks():
            if stop := attempt_publication(store, benchmark, Authority("benchmark", "cli")).stop:
                raise stop


def measure(times: int) -> tuple[int, float, float]:
    """With `times` above 1, BNM's rates are repeated backward in time."""
    with rehearsal() as (desk, home):
        definitions = ""
        for name, rows in desk.bnm.rows.items() if times > 1 else ():
            day, rates = min(rows), [row["reference_rate"] for row in rows.values()]
            for _, rate in zip(range(len(rates) * (times - 1)), cycle(rates + rates[::-1])):
                desk.bnm.set_rate(day := KUALA_LUMPUR.add(day, -1), rate, name)
            definitions += f"[{name}.feed]\nfirst_date = {day}\n"
        (home / "longer.toml").write_text(definitions)
        desk.set(definitions=home / "longer.toml")
        seconds, peak = seconds_and_peak_mb(load_both)
        return desk.version_count(), seconds, peak


def run() -> Iterator[Figure]:
    days, seconds, peak = min((measure(1) for _ in range(3)), key=lambda each: each[1])
    what = f"Both histories into an empty database, {days:,} publications"
    yield Figure(what, f"{seconds:.1f} s, {peak:.0f} MB", "3 s, 300 MB", seconds <= 3 and peak <= 300)
    more_days, more_seconds, more_peak = measure(10)
    yield Figure(
        f"Ten times as long, {more_days:,} publications",
        f"{more_seconds:.1f} s ({more_seconds / seconds:.1f}×), {more_peak:.0f} MB ({more_peak / peak:.1f}×)",
        f"linear: at most {LINEAR_AT_MOST}×",
        max(more_seconds / seconds, more_peak / peak) <= LINEAR_AT_MOST,
    )
