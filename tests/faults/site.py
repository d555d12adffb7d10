"""One live installation under `myor up`, with the real timetable and scheduler, on a shifted clock."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import date, time
from pathlib import Path

import psutil
import psycopg2

from myor.errors import NotPublishedYet
from myor.host.local import free_port
from myor.publishing.timing import at
from myor.services.health import service_states
from myor.services.loopback import wait_until
from myor.services.supervisor import Supervisor
from myor.store.embedded import EmbeddedServer
from tests.faults.surroundings import LiveBnm, Receivers, Relay, ShiftedClock
from tests.support.cli import HUNG_SECONDS, Result
from tests.support.data import ROOT
from tests.support.runs import remember

LAST_DAY_OF_HISTORY = date(2025, 7, 9)
BENCHMARKS = ("MYOR", "MYOR-i")

_SOURCE = ("include", "dags", "plugins")
# Each jump of the clock would start these too. They cost CPU, and a revision check could hide a lost morning.
_LEFT_OUT = ("myor_bonds.py", "myor_housekeeping.py")
_PAUSE = "UPDATE dag SET is_paused = true WHERE dag_id LIKE '%%revision_check' RETURNING 1"


class Site:
    def __init__(self, folder):
        self.folder, self.home = folder, folder / "home"
        self.clock, self.receivers = ShiftedClock(folder), Receivers()
        self.bnm, self.relay = LiveBnm(self.clock), Relay()
        self.postgres, self.supervisor = EmbeddedServer(self.home), Supervisor(self.home)

    def has(self, module):
        """Release 0.1.0 has no deliveries and no heartbeat, and does not say that a late day has come out."""
        return (self.folder / "source/include/myor" / module).exists()

    def myor(self, *arguments):
        return self._python("from myor.cli.app import main; main()", *arguments)

    def start_postgres(self):
        """The store is named by its URL, as a bank's own server would be, so no command starts it."""
        self._python("from myor.store.embedded import *; EmbeddedServer(Path('home').resolve()).start()")

    def _python(self, *arguments):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("MYOR_")}
        inherited.pop("PYTHONDONTWRITEBYTECODE", None)
        ours = {"MYOR_HOME": str(self.home), "PYTHONPATH": str(self.folder / "source/include")}
        done = subprocess.run(
            [sys.executable, "-c", *arguments],
            env=inherited | ours | self.clock.variables,
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=HUNG_SECONDS,
        )
        return Result(done.returncode, done.stdout, done.stderr)

    def must(self, *arguments):
        done = self.myor(*arguments)
        assert done.status == 0, f"myor {' '.join(arguments)}: {done.stderr}"
        return done

    def connect(self, database="myor"):
        """Straight to the server, whatever the relay does."""
        connection = psycopg2.connect(self.postgres.url(database), connect_timeout=5, application_name="test")
        connection.autocommit = True
        return closing(connection)

    def sql(self, database, statement, *parameters):
        with self.connect(database) as connection, connection.cursor() as cursor:
            cursor.execute(statement, parameters)
            return cursor.fetchall() if cursor.description is not None else None

    def ask(self, database, statement, *parameters):
        """No rows while the database is away."""
        with suppress(psycopg2.OperationalError):
            return self.sql(database, statement, *parameters)
        return []

    def process(self, name):
        """Only what this site's own supervisor runs."""
        return psutil.Process(wait_until(lambda: self.supervisor.programs().get(name), name).pid)

    def is_up(self, name=None):
        return all(each.is_up for each in service_states(self.home) if name in (None, each.name))

    def is_idle(self):
        busy = """SELECT count(*) FROM dag_run WHERE state IN ('queued', 'running') AND NOT EXISTS (
                      SELECT FROM task_instance t WHERE (t.dag_id, t.run_id) = (dag_run.dag_id, dag_run.run_id)
                      AND t.state = 'deferred')"""
        return self.ask("airflow", busy) == [(0,)] and self.is_up()

    def use_relay(self):
        self.relay.store_port = port = int((self.postgres.folder / "port").read_text())
        remember(self.home, database_url=self.postgres.url().replace(f":{port}/", f":{self.relay.port}/"))

    def up(self):
        """Leaves nothing owed, so that the next day starts clean."""
        self.start_postgres()
        self.use_relay()
        published = self.myor("publish")
        assert published.status in (0, NotPublishedYet.exit_status), published.stderr
        self.must("up")
        wait_until(lambda: len(self.ask("airflow", _PAUSE)) == len(BENCHMARKS), "the DAGs", 900)
        scheduled = "SELECT FROM dag WHERE dag_id LIKE '%%publish' AND next_dagrun_create_after > now()"
        wait_until(lambda: len(self.ask("airflow", scheduled)) == len(BENCHMARKS), "the timetable", 900)
        wait_until(self.is_idle, "the runs that were missed", 900)


@contextmanager
def new_site(release=None, keep_logs_in=None):
    """With an empty store, and nothing running yet. `release` is a commit to run in place of the working tree."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myor-faults-"))).resolve()
        site = Site(folder)
        _copy_source(folder / "source", release)
        site.clock.move_to(at(LAST_DAY_OF_HISTORY, time(12, 30)))
        stack.enter_context(site.bnm)
        stack.enter_context(closing(site.relay))
        receivers = stack.enter_context(site.receivers.listening())
        remember(site.home, bnm_api_url=site.bnm.url, bnm_portal_url=site.bnm.url, **receivers)
        remember(site.home, ui_port=free_port(), api_port=free_port())
        (site.home / "consumers.toml").write_text(
            "".join(
                f'[{name.lower()}]\nto = "{(folder / name).as_uri()}"\nbenchmarks = ["{name}"]\n'
                for name in BENCHMARKS
            )
        )
        for name in BENCHMARKS:
            (folder / name).mkdir()
        if keep_logs_in:
            stack.callback(_keep_logs, site, keep_logs_in)
        stack.callback(site.myor, "down")
        yield site


def _copy_source(source, release):
    """Dated long ago, because Airflow parses a DAG file without pause while it is dated in the future."""
    source.mkdir()
    if release:
        archive = subprocess.run(
            ["git", "archive", release, *_SOURCE], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x"], cwd=source, input=archive.stdout, check=True)
    else:
        for name in _SOURCE:
            shutil.copytree(ROOT / name, source / name)
    for name in _LEFT_OUT:
        (source / "dags" / name).unlink()
    for file in (source / "dags").glob("*.py"):
        os.utime(file, (10**9, 10**9))


def _keep_logs(site, folder):
    for logs in (site.supervisor.folder, site.home / "airflow/logs"):
        for log in logs.rglob("*.log"):
            (kept := folder / log.relative_to(site.home)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(log, kept)
