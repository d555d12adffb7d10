"""Runs every example in docs/consumers.md as its reader would, and compares what it prints."""

import os
import re
import subprocess
import sys
from pathlib import Path

from myor.store.binaries import postgres_bin
from tests.support.api import TOKEN, api_of
from tests.support.data import ROOT
from tests.support.logins import login_url

GUIDE = (ROOT / "docs/consumers.md").read_text("utf-8")
EXAMPLE = re.compile(r"^```(sql|sh|python)\n(.*?)^```\n```text\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def printed(language, code, environment):
    psql = [
        postgres_bin() / "psql",
        environment["READER_URL"],
        "-Xq",
        "-Pfooter=off",
        "-vVERBOSITY=terse",
        "-c",
    ]
    command = {"sql": psql, "sh": ["bash", "-eo", "pipefail", "-c"], "python": [sys.executable, "-c"]}[
        language
    ]
    done = subprocess.run([*command, code], env=environment, capture_output=True, text=True, timeout=120)
    output = done.stdout + done.stderr * bool(done.returncode)
    return "".join(f"{line.rstrip()}\n" for line in output.rstrip().splitlines())


def test_each_example_prints_what_the_guide_shows(desk):
    examples = EXAMPLE.findall(GUIDE)
    assert len(examples) == len(re.findall(r"^```(?!text)\w", GUIDE, re.MULTILINE)) > 0
    desk.at("2026-10-14 10:00").publish()
    desk.at("2026-10-15 10:00").publish()
    desk.bnm.set_rate("2026-10-14", "2.80")
    desk.at("2026-10-15 14:00").check()
    with api_of(desk) as api:
        environment = {
            **{
                name: value
                for name, value in os.environ.items()
                if name not in ("MYOR_DATABASE_URL", "MYOR_NOW")
            },
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "READER_URL": login_url(desk.url),
            "API_URL": api.url,
            "MYOR_API_TOKEN": TOKEN,
            "no_proxy": "127.0.0.1",
        }
        outputs = [printed(language, code, environment) for language, code, _ in examples]
    assert outputs == [shown for *_, shown in examples]
