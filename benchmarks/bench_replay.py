"""Every day of MYOR's history, published one at a time with faults injected at random."""

import random
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path
from unittest import mock

from benchmarks.measure import Figure
from benchmarks.rehearsal import rehearsal
from myor import KUALA_LUMPUR, MyorError
from myor.store.database import Store
from myor.store.embedded import EmbeddedServer
from tests.support.bnm import FAULTS
from tests.support.data import bnm_rates
from tests.support.desk import Desk, from_scratch
from tests.support.killing import killed_at

FAULTY_SHARE = 0.3
SUDDEN_HOLIDAYS = [
    date(2022, 11, 18),
    date(2022, 11, 28),
    date(2023, 4, 21),
    date(2025, 9, 15),
    date(2026, 3, 20),
]


class Faults:
    """Each spoils a morning, and says whether the fault struck. An ordinary check at 14:00 must then mend it."""

    def __init__(self, desk: Desk, home: Path, chance: random.Random) -> None:
        self.desk, self.home, self.chance = desk, home, chance

    def bnm_failing(self, day: date) -> bool:
        self.desk.bnm.fail(self.chance.choice(FAULTS))
        self.desk.set(http_timeout_seconds=0.2)
        stop = self.desk.attempt().stop
        self.desk.bnm.fail(None)
        self.desk.set(http_timeout_seconds=10)
        return stop is not None

    def rate_late(self, day: date) -> bool:
        row = self.desk.bnm.withhold(day)
        self.desk.publish()
        self.desk.bnm.rows["MYOR"][day] = row
        return bool(self.desk.fixing(day)[1] == "carried_forward")

    def rate_revised(self, day: date, error: str = "0.05") -> bool:
        row = self.desk.bnm.withhold(day)
        self.desk.bnm.set_rate(day, str(Decimal(row["reference_rate"]) + Decimal(error)))
        outcome = self.desk.attempt()
        self.desk.bnm.rows["MYOR"][day] = row
        return bool(outcome.written)

    def rate_implausible(self, day: date) -> bool:
        return not self.rate_revised(day, error="5")

    def process_killed(self, day: date) -> bool:
        return killed_at(self.chance.randrange(38), lambda: (self.desk.publish(), self.desk.export()))

    def publishers_racing(self, day: date) -> bool:
        with ThreadPoolExecutor(2) as pool:
            return sum(map(bool, pool.map(lambda _: self.desk.publish(), range(2)))) == 1

    def postgres_restarted(self, day: date) -> bool:
        copy, table = Store.copy, self.chance.choice(["versions", "fixings", "indexes", "term_rates"])

        def restart_first(store: Store, name: str, *arguments: object) -> None:
            if name == table:
                EmbeddedServer(self.home).stop()
                EmbeddedServer(self.home).start()
            copy(store, name, *arguments)

        with mock.patch.object(Store, "copy", restart_first), suppress(MyorError):
            self.desk.publish()
            return False
        return True

    def exports_unwritable(self, day: date) -> bool:
        self.desk.publish()
        aside = self.desk.exports.rename(self.home / "aside")
        self.desk.exports.touch()
        try:
            self.desk.export()
        except MyorError:
            return True
        finally:
            self.desk.exports.unlink()
            aside.rename(self.desk.exports)
        return False


def run() -> Iterator[Figure]:
    rates, chance, struck = bnm_rates(), random.Random(1), Counter[str]()
    kinds = [name for name in vars(Faults) if not name.startswith("_")]
    with rehearsal() as (desk, home):
        faults, may_fail = Faults(desk, home, chance), False
        desk.at("2021-09-27 10:00")
        for holiday in SUDDEN_HOLIDAYS:
            desk.declare(holiday, closed=False)
        for day in rates:
            today = KUALA_LUMPUR.add(day, 1)
            if holiday := next((each for each in SUDDEN_HOLIDAYS if day < each < today), None):
                desk.at(f"{holiday} 10:10").publish()
                struck["holiday not declared"] += "has stopped" in str(
                    desk.at(f"{today} 10:10").attempt().stop
                )
                desk.declare(holiday)
            elif may_fail and chance.random() < FAULTY_SHARE:
                kind = chance.choice([*kinds, "whole_day_down"])
                desk.at(f"{today} 10:10")
                if kind == "whole_day_down" and day != max(rates):
                    struck["whole day down"] += 1
                    may_fail = False
                    continue
                struck[kind.replace("_", " ")] += kind in kinds and getattr(faults, kind)(day)
            desk.at(f"{today} 14:00").check()
            desk.export()
            may_fail = True
        right, problems = desk.figures() == from_scratch(rates), desk.faults()
        versions = desk.version_count()
    yield Figure("Faults struck", ", ".join(f"{kind} {count}" for kind, count in sorted(struck.items())))
    yield Figure(
        f"{len(rates):,} days replayed through {struck.total()} faults, {versions:,} versions",
        f"{'equal to' if right else 'NOT equal to'} a computation from scratch; `verify` finds {len(problems)} faults",
        "equal, and none",
        right and not problems,
    )
