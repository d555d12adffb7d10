"""A throw-away home with its own Postgres and a stand-in for BNM."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest

from myor.services.supervisor import Supervisor
from myor.store.embedded import EmbeddedServer
from tests.support.bnm import FakeBnm
from tests.support.desk import Desk


@contextmanager
def rehearsal(kept_in: Path | None = None) -> Iterator[tuple[Desk, Path]]:
    with tempfile.TemporaryDirectory() as folder, FakeBnm() as bnm, pytest.MonkeyPatch.context() as patch:
        home = Path(kept_in or folder).resolve()
        for name in [name for name in os.environ if name.startswith("MYOR_")]:
            patch.delenv(name)
        patch.setenv("MYOR_HOME", str(home))
        try:
            yield Desk(EmbeddedServer(home).start(), bnm, home, patch), home
        finally:
            Supervisor(home).stop()
            EmbeddedServer(home).stop()
