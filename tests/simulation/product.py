"""How the simulator drives the real code, and what it reads back."""

import csv
import io
import itertools
import shlex
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple, get_args
from unittest import mock

import typer

from myor.cli.app import app
from myor.errors import MyorError
from myor.oversight.status import benchmark_statuses
from myor.publishing.daily.attempt import attempt_publication
from myor.settings import load_settings
from myor.store.database import Store, connect
from myor.store.events import AlertKind
from myor.store.ledger import Authority
from myor.store.serving import serving_faults

SCHEDULER = Authority("scheduler", "cli")
_COMMAND = typer.main.get_command(app)


class Day(NamedTuple):
    """A current publication, under its reference date."""

    published_on: date
    rate: Decimal
    origin: str
    index: Decimal
    version: int
    reason: str
    final_at: datetime


class Alert(NamedTuple):
    name: str
    published_on: date
    kind: str
    message: str


class Killed(BaseException):
    pass


class Product:
    def __init__(self):
        self._stack = ExitStack()
        self.store = self._stack.enter_context(connect(load_settings()))

    def close(self):
        self._stack.close()

    def attempt(self, name, checking=False):
        return attempt_publication(
            self.store, self.store.settings.benchmark(name), SCHEDULER, checking=checking
        ).stop

    def warnings(self, name):
        (status,) = benchmark_statuses(self.store, name)
        return [each.text for each in status.notices if each.urgent]

    def run(self, command, quiet=False):
        """Runs a command line in this process. Returns its output, and its error if it failed."""
        output, error = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), None
        with redirect_stdout(output), redirect_stderr(io.StringIO() if quiet else output):
            try:
                if status := _COMMAND(shlex.split(command)[1:], standalone_mode=False):
                    error = f"exit status {status}"
            except (MyorError, typer.Exit) as failure:
                error = str(failure)
        return output.buffer.getvalue().decode(), error

    @contextmanager
    def killed_at(self, step):
        """Drops the connection before the nth write, with no rollback, which is all that Postgres sees of a kill."""
        counter = itertools.count()

        def mortal(operation):
            def run(store, *arguments):
                if next(counter) == step:
                    store.connection.close()
                    raise Killed
                return operation(store, *arguments)

            return run

        with mock.patch.multiple(Store, execute=mortal(Store.execute), copy=mortal(Store.copy)):
            yield

    def restart(self):
        self.close()
        self.__init__()

    def view_faults(self, name):
        return serving_faults(self.store.connection, name)

    def last_entries(self):
        """Of the changes, and of the events."""
        sql = "SELECT (SELECT max(change_id) FROM ledger.changes), (SELECT max(event_id) FROM ledger.events)"
        return self.store.tuples(sql)[0]

    def alerts_after(self, event_id):
        rows = self.store.tuples(
            """SELECT benchmark, publication_date, kind, message FROM ledger.events
               WHERE event_id > %s AND kind = ANY(%s) ORDER BY event_id""",
            event_id or 0,
            list(get_args(AlertKind)),
        )
        return [*map(Alert._make, rows)]

    def prices(self, name, loans, folder):
        """The amounts of (start, end, lookback, shift) on RM1bn, from SQL and from the command."""
        lines = (f"{start},{end},1000000000,{lookback},{shift}\n" for start, end, lookback, shift in loans)
        (folder / "loans.csv").write_text("start,end,notional,lookback,shift\n" + "".join(lines))
        output, error = self.run(
            f"myor interest --loans {folder}/loans.csv --benchmark {name} --format csv", quiet=True
        )
        assert not error, error
        sql = "SELECT published.interest(%s, %s, %s, 1e9, 0, %s, %s)::text"
        return (
            [self.store.value(sql, name, *loan) for loan in loans],
            [row["interest"] for row in csv.DictReader(io.StringIO(output))],
        )

    def days(self, name):
        rows = self.store.tuples(
            """SELECT DISTINCT ON (v.publication_date)
                      reference_date, v.publication_date, rate, origin, value_full, v.version, reason, final_at
               FROM ledger.versions v LEFT JOIN ledger.fixings USING (benchmark, publication_date, version)
               LEFT JOIN ledger.indexes i ON (i.benchmark, i.publication_date, i.version, index_date)
                   = (v.benchmark, v.publication_date, v.version, v.publication_date)
                   AND methodology = 'bpam' AND method = 'plain'
               LEFT JOIN (SELECT benchmark, publication_date, final_at FROM published.days) d
                   ON (d.benchmark, d.publication_date) = (v.benchmark, v.publication_date)
               WHERE v.benchmark = %s ORDER BY v.publication_date, v.version DESC""",
            name,
        )
        return {row[0]: Day(*row[1:]) for row in rows if row[0]}
