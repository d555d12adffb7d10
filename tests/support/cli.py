"""Runs the `myor` command as a user would."""

import csv
import io
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

MYOR = str(Path(sys.executable).with_name("myor"))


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
    done = subprocess.run(
        [MYOR, *map(str, arguments)],
        env={**os.environ, **{name: str(value) for name, value in environment.items()}},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return Result(done.returncode, done.stdout, done.stderr)
