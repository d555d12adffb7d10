"""Keeps the demo in a home of its own, where nothing live can reach it or be reached from it."""

import os
from pathlib import Path

from myor.errors import UsageError
from myor.settings import load_settings

_MARKER = ".myor-demo"
_INHERITED = {"MYOR_UI_PORT", "MYOR_API_PORT", "MYOR_TWO_PERSON_RULE"}


def demo_home(home: Path) -> Path:
    return home if (home / _MARKER).exists() else home / "demo"


def enter_demo(*, create: bool) -> None:
    """From here on this process and its children see only the demo's settings."""
    home = demo_home(load_settings().home)
    if not (home / _MARKER).exists():
        if not create:
            raise UsageError("There is no demo in this MYOR_HOME. Run `myor demo` first.")
        home.mkdir(parents=True, exist_ok=True)
        (home / _MARKER).touch()
    for name in [name for name in os.environ if name.upper().startswith("MYOR_") and name not in _INHERITED]:
        del os.environ[name]
    os.environ["MYOR_HOME"] = str(home)
