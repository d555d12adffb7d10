"""The demo's own home, settings and clock. Nothing live can reach them or be reached from them."""

import os
from datetime import date, datetime
from pathlib import Path

from dotenv import set_key

from myor.errors import UsageError
from myor.settings import SETTINGS_FILE, load_settings

DEMO_DAY = date(2026, 10, 15)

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


def save_settings(**settings: object) -> None:
    for name, value in settings.items():
        set_key(load_settings().home / SETTINGS_FILE, f"MYOR_{name.upper()}", str(value), quote_mode="never")


def advance_clock(moment: datetime) -> None:
    save_settings(now=max(moment, load_settings().clock()).isoformat())
