"""Requests generated from the OpenAPI document, to this test's own server."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.api import TOKEN
from tests.support.pages import publish_made_up_bonds

# Half of the requests would otherwise name no benchmark, and a valid `wait` would hold each for up to a minute.
CONFIG = """
[[operations]]
include-path-regex = "benchmark}"
exclude-path-regex = "changes"
parameters = { benchmark = "MYOR" }

[[operations]]
include-path-regex = "changes"
parameters = { benchmark = "MYOR", wait = 0 }
"""


@pytest.mark.slow
def test_no_request_gets_a_server_error(api, running_desk, tmp_path):
    publish_made_up_bonds(running_desk)
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{api.url}/openapi.json"]
    options = ["--checks=not_a_server_error", "--max-examples=50", "--seed=1", "--request-timeout=120"]
    done = subprocess.run(
        [*command, *options, "--phases=examples,coverage,fuzzing", f"--header=Authorization: Bearer {TOKEN}"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=1200,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"Tested: {len(api.get('/openapi.json').json()['paths'])}" in done.stdout, done.stdout
