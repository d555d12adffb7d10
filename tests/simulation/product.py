"""The doors through which the simulator drives the real code, and what it reads back."""

import io
import itertools
import shlex
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from unittest import mock

import typer

from myor.cli.app import app
from myor.errors import MyorError
from myor.oversight.status import benchmark_statuses
from myor.publishing.daily.attempt import attempt_publication
from myor.settings import load_settings
from myor.store.database import Store, connect
from myor.store.ledger import Authority
from myor.store.serving import serving_faults

SCHEDULER = Authority("scheduler", "cli")


class Day(NamedTuple):
    """A current publication, under its reference date."""

    published_on: date
    rate: Decimal
    origin: str
    index: Decimal
    version: int
    reason: str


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

    def run(self, command):
        """Runs a command line in this process. Returns its output, and its error if it failed."""
        output, error = io.StringIO(), None
        with redirect_stdout(output), redirect_stderr(output):
            try:
                if status := app(shlex.split(command)[1:], standalone_mode=False):
                    error = f"exit status {status}"
            except (MyorError, typer.Exit) as failure:
                error = str(failure)
        return output.getvalue(), error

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

    def last_change(self):
        return self.store.value("SELECT max(change_id) FROM ledger.changes")

    def days(self, name):
        rows = self.store.tuples(
            """SELECT DISTINCT ON (v.publication_date)
                      reference_date, v.publication_date, rate, origin, value_full, v.version, reason
               FROM ledger.versions v LEFT JOIN ledger.fixings USING (benchmark, publication_date, version)
               LEFT JOIN ledger.indexes i ON (i.benchmark, i.publication_date, i.version, index_date)
                   = (v.benchmark, v.publication_date, v.version, v.publication_date)
                   AND methodology = 'bpam' AND method = 'plain'
               WHERE v.benchmark = %s ORDER BY v.publication_date, v.version DESC""",
            name,
        )
        return {row[0]: Day(*row[1:]) for row in rows if row[0]}
