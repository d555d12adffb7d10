"""`myor demo`, started as a newcomer starts it."""

from contextlib import contextmanager
from types import SimpleNamespace

import psutil

from myor.host.local import ReservedPorts
from myor.services.airflow import USUAL_PORT, LocalAirflow
from myor.settings import Settings
from tests.support.cli import myor_process


@contextmanager
def running_demo(home):
    def run(*arguments):
        # The live database's address is set, and the demo must not touch it.
        return myor_process(*arguments, MYOR_HOME=home, MYOR_DATABASE_URL="postgresql://127.0.0.1:1/live")

    try:
        with ReservedPorts() as ports:
            ports.reserve(USUAL_PORT)  # if another program has it, that will do as well
            first = run("demo")
        assert first.status == 0, first.stderr
        yield SimpleNamespace(
            run=run, first=first, home=home / "demo", airflow=LocalAirflow(Settings(home=home / "demo"))
        )
    finally:
        run("down")


def processes_of(demo):
    supervisor = psutil.Process(demo.airflow.supervisor.programs()["supervisor"].pid)
    return {supervisor, *supervisor.children(recursive=True)}
