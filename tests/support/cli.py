"""Runs the `myor` command as a user would."""

import csv
import io
import json
import logging
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from myor.cli.app import main
from myor.host import proxy

MYOR = str(Path(sys.executable).with_name("myor"))

# Only a hung command takes this long, even on a slow machine under load.
HUNG_SECONDS = 1200


@dataclass
class Result:
    status: int
    stdout: str
    stderr: str

    def csv(self):
        assert self.status == 0, self.stderr
        return list(csv.DictReader(io.StringIO(self.stdout)))

    def json(self):
        assert self.status == 0, self.stderr
        return json.loads(self.stdout)


def myor(*arguments, **environment):
    """In this process, which saves the imports. It borrows the standard streams, so use it from one thread."""
    stdin, stdout, stderr = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(3))
    status = 0
    with (
        mock.patch.dict(os.environ, _as_text(environment)),
        mock.patch.dict(proxy._replaced),
        mock.patch.object(logging.root, "handlers", []),
        mock.patch.multiple(
            sys, argv=["myor", *map(str, arguments)], stdin=stdin, stdout=stdout, stderr=stderr
        ),
    ):
        try:
            main()
        except SystemExit as ended:
            status = ended.code or 0
    return _result(status, stdout.buffer.getvalue().decode(), stderr.buffer.getvalue().decode())


def myor_process(*arguments, **environment):
    """For commands that start services, and for what only a new process shows."""
    done = subprocess.run(
        [MYOR, *map(str, arguments)],
        env=os.environ | _as_text(environment),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=HUNG_SECONDS,
    )
    return _result(done.returncode, done.stdout, done.stderr)


def _as_text(environment):
    return {name: str(value) for name, value in environment.items()}


def _result(status, stdout, stderr):
    assert "Traceback" not in stderr, stderr
    return Result(status, stdout, stderr)
