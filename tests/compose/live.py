"""A stack with a live store and the real timetable, on a shifted clock."""

import os
import shutil
import struct
import time
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

from myor.demo.replay import shipped_rows
from myor.rates.definitions import get_benchmark
from myor.rates.kuala_lumpur import KUALA_LUMPUR, ZONE
from tests.compose.stack import Stack, eventually, run
from tests.support.data import ROOT, rows

FIRST_DAY = date(2026, 6, 9)
BENCHMARKS = ("MYOR", "MYOR-i")
_SHIFTED = ("postgres", "migrate", "api-server", "serve", "scheduler", "dag-processor", "triggerer", "worker")
# Each jump of the clock would start these. They cost time, and a revision check could hide a lost morning.
_LEFT_OUT = ("myor_bonds.py", "myor_housekeeping.py")
_PAUSE = "UPDATE dag SET is_paused = true WHERE dag_id LIKE '%revision_check' RETURNING 1"


class LiveStack(Stack):
    primary = "postgres"

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.shared = self.folder.with_name(f"{self.name}-shared")
        self.shifted = {
            "environment": {"LD_PRELOAD": "/shared/clock.so", "SHIFTED_CLOCK": "/shared/clock"},
            "volumes": [f"{self.shared}:/shared"],
        }

    def start_afresh(self):
        shutil.rmtree(self.shared, ignore_errors=True)
        self.shared.mkdir()
        source = ROOT / "tests/faults/shifted_clock.c"
        run("gcc", "-O2", "-shared", "-fPIC", "-o", self.shared / "clock.so", source)
        shutil.copy(Path(__file__).with_name("stand_in.py"), self.shared)
        (self.shared / "clock").write_bytes(bytes(16))
        (self.shared / "alerts").touch(0o666)
        self.move_clock(datetime.combine(FIRST_DAY, datetime.min.time().replace(12, 30), ZONE))

    def isolate(self, changes, **sections):
        # Airflow reads a DAG file again without pause while it is dated after the clock, as the image's are.
        dags = self.shared / "dags"
        shutil.rmtree(dags, ignore_errors=True)
        shutil.copytree(self.folder / "dags", dags, ignore=shutil.ignore_patterns(*_LEFT_OUT))
        for file in dags.iterdir():
            os.utime(file, (10**9, 10**9))
        run("chmod", "-R", "a+rwX", self.shared)
        bnm = dict.fromkeys(["MYOR_BNM_API_URL", "MYOR_BNM_PORTAL_URL"], "http://bnm:8000")
        ours = {name: self.shifted | {"environment": self.shifted["environment"] | bnm} for name in _SHIFTED}
        ours["dag-processor"]["volumes"] = [*self.shifted["volumes"], f"{dags}:/opt/myor/dags"]
        command = ["python", "/shared/stand_in.py", "/shared"]
        ours["bnm"] = self.shifted | {
            "image": f"{self.name}-services",
            "pull_policy": "never",
            "init": True,
            "command": command,
        }
        super().isolate(ours | changes, **sections)

    def configure(self, **variables):
        super().configure(MYOR_ALERT_WEBHOOK_URL="http://bnm:8000/alerts", **variables)

    def start(self):
        """Loads the history before Airflow runs, and leaves nothing owed."""
        self.compose("build")
        self.compose("up", "--detach", "bnm", "postgres")
        self.compose("run", "--rm", "-T", "migrate", "sh", "-c", "myor db migrate && myor publish")
        self.compose("up", "--detach")
        self.wait_until_serving()
        eventually(lambda: len(self.airflow(_PAUSE)) == len(BENCHMARKS), "the DAGs")
        scheduled = "SELECT 1 FROM dag WHERE dag_id LIKE '%publish' AND next_dagrun_create_after > now()"
        eventually(lambda: len(self.airflow(scheduled)) == len(BENCHMARKS), "the timetable")
        self.wait_until_idle()

    def wait_until_idle(self):
        busy = "SELECT 1 FROM task_instance WHERE state IN ('scheduled', 'running')"
        eventually(lambda: not self.airflow(busy), "the tasks to end")

    def database_url(self, database="myor", service=None, **login):
        return super().database_url(database, service or self.primary, **login)

    def airflow(self, statement, *parameters):
        return self.sql(statement, *parameters, database="airflow")

    def now(self):
        return datetime.fromtimestamp(
            time.time() + struct.unpack_from("q", (self.shared / "clock").read_bytes())[0], ZONE
        )

    def move_clock(self, moment):
        with (self.shared / "clock").open("r+b") as file:  # in place, since every process has it mapped
            file.write(struct.pack("q", round(moment.timestamp() - time.time())))

    def alerts(self):
        return (self.shared / "alerts").read_text().splitlines()

    def next_hour(self):
        today = self.now().date()
        hours = (Hour(self, name, day) for day in (today, KUALA_LUMPUR.add(today, 1)) for name in BENCHMARKS)
        return next(hour for hour in hours if hour.moment > self.now() + timedelta(minutes=1))


class Hour:
    """One benchmark's publication of one day. BNM withholds the rate until `release`."""

    def __init__(self, stack, benchmark, day):
        self.stack, self.benchmark, self.day = stack, benchmark, day
        self.moment = datetime.combine(day, get_benchmark(benchmark).required_feed.release_time, ZONE)
        self.reference_date = KUALA_LUMPUR.add(day, -1)
        self._withheld = stack.shared / f"withheld-{benchmark}-{self.reference_date}"
        self._files = stack.volume("state") / f"exports/{benchmark}/{day}"

    def approach(self, seconds=20):
        """The jump starts a run of the watchdog, which must be over before the hour."""
        self._withheld.touch()
        self.stack.move_clock(self.moment - timedelta(seconds=seconds))

    def arrive(self):
        eventually(lambda: self.stack.now() >= self.moment, "the hour")

    def release(self):
        self._withheld.unlink(missing_ok=True)

    def tasks(self, *states):
        """The host and the scheduler's job of each task of this hour that is in one of these states."""
        found = (
            "SELECT hostname, queued_by_job_id FROM task_instance WHERE state = ANY(%s) AND queued_dttm >= %s"
        )
        return self.stack.airflow(found, list(states), self.moment)

    def versions(self):
        stored = "SELECT version, rate FROM ledger.fixings WHERE (benchmark, publication_date) = (%s, %s)"
        return self.stack.sql(stored, self.benchmark, self.day)

    def has_files(self):
        return (self._files / "v1/fixings.csv").exists()

    def is_done(self):
        """Published, in files, announced and reconciled."""
        key = self.benchmark, str(self.day)
        announced = (
            "SELECT 1 FROM asset_event WHERE (extra->>'benchmark', extra->>'publication_date') = (%s, %s)"
        )
        reconciled = "SELECT 1 FROM ledger.reconciliations WHERE (benchmark, publication_date) = (%s, %s)"
        reconciled += " AND mismatches = '{}'"
        return self.has_files() and self.stack.airflow(announced, *key) and self.stack.sql(reconciled, *key)

    def check_one_right_version(self):
        rate = Decimal(shipped_rows(self.benchmark)[self.reference_date]["reference_rate"])
        assert self.versions() == [(1, rate)]
        assert [Decimal(row["rate"]) for row in rows(self._files / "v1/fixings.csv")] == [rate]
        assert [each.name for each in self._files.glob("v*")] == ["v1"]
