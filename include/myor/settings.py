"""Settings, from MYOR_* variables and then from `settings.env` in the home. Also the one clock."""

import os
from datetime import datetime, time
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from dotenv import dotenv_values
from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from myor.errors import InputError, UsageError
from myor.host.proxy import apply_network_settings
from myor.rates.definitions import Benchmark, get_benchmark, load_benchmarks
from myor.rates.kuala_lumpur import ZONE

DEFAULT_HOME = Path("~/.myor")
SETTINGS_FILE = "settings.env"


class Settings(BaseSettings):
    """docs/commands.md describes each."""

    model_config = SettingsConfigDict(env_prefix="MYOR_", env_ignore_empty=True, extra="ignore", frozen=True)

    home: Path = DEFAULT_HOME
    database_url: str | None = Field(default=None, repr=False)
    direct_database_url: str | None = Field(default=None, repr=False)
    postgres_bin: Path | None = None
    connection_id: str | None = None
    definitions: Path | None = None
    consumers: Path | None = None
    now: datetime | None = None

    bnm_api_url: str = "https://api.bnm.gov.my/public"
    bnm_portal_url: str = "https://financialmarkets.bnm.gov.my"
    http_timeout_seconds: float = Field(default=10, gt=0)
    http_attempts: int = Field(default=3, ge=1, le=10)
    history_timeout_seconds: float = Field(default=180, gt=0)
    poll_seconds: float = Field(default=4, gt=0)
    look_seconds: float = Field(default=60, gt=0)

    final_time: time = time(16, 15)
    max_move_bp: Decimal = Field(default=Decimal(100), gt=0)
    two_person_rule: bool = True

    bonds_time: time = time(18, 0)
    bonds_due_time: time = time(19, 0)
    bonds_date_order: Literal["dmy", "mdy", "ymd"] | None = None
    bonds_decimal: Literal["point", "comma"] | None = None
    bonds_last_period: Literal["compound", "simple"] = "compound"
    bonds_columns: str = ""
    bonds_ignore_columns: str = ""

    alert_urls: str | None = Field(default=None, repr=False)
    alert_webhook_url: str | None = Field(default=None, repr=False)
    alert_smtp_url: str | None = Field(default=None, repr=False)
    alert_from: str = "myor@localhost"
    alert_to: str | None = None
    heartbeat_url: str | None = Field(default=None, repr=False)

    backup_folder: Path | None = None
    backup_keep_days: int = Field(default=30, ge=1, le=36500)
    airflow_keep_days: int = Field(default=90, ge=1, le=36500)
    airflow_database_url: str | None = Field(default=None, repr=False)
    disk_alert_percent: int = Field(default=90, ge=1, le=100)

    ui_port: int | None = Field(default=None, ge=1, le=65535)
    ui_url: str | None = None
    schedule: bool = True

    api_tokens: str | None = Field(default=None, repr=False)
    api_access_log: Path | None = None
    api_public: bool = False
    api_path: str = Field(default="", pattern=r"^(/[\w.~-]+)*$")
    api_port: int | None = Field(default=None, ge=1, le=65535)
    api_database_url: str | None = Field(default=None, repr=False)
    notice: str = (
        "These figures are given as they are, with no warranty. Those of the day may be revised until they are "
        "final, and the publisher accepts no liability for their use."
    )

    @field_validator("home")
    @classmethod
    def _absolute(cls, home: Path) -> Path:
        return home.expanduser().resolve()

    @field_validator("now")
    @classmethod
    def _in_kuala_lumpur(cls, now: datetime | None) -> datetime | None:
        if now is None:
            return None
        return now.astimezone(ZONE) if now.tzinfo else now.replace(tzinfo=ZONE)

    @field_validator("final_time", "bonds_time", "bonds_due_time")
    @classmethod
    def _without_zone(cls, value: time) -> time:
        if value.tzinfo:
            raise ValueError("write a Kuala Lumpur time with no offset, such as 16:15")
        return value

    @property
    def exports(self) -> Path:
        return self.home / "exports"

    @property
    def inbox(self) -> Path:
        return self.home / "inbox"

    @property
    def backups(self) -> Path:
        return self.home / (self.backup_folder or Path("backups")).expanduser()

    @property
    def consumers_file(self) -> Path:
        return self.home / (self.consumers or Path("consumers.toml")).expanduser()

    @property
    def orphans(self) -> Path:
        return self.home / "orphans"

    @property
    def alert_records(self) -> Path:
        return self.home / "alerts"

    @property
    def write_notes(self) -> Path:
        return self.home / "last-writes"

    def clock(self) -> datetime:
        """The present in Kuala Lumpur. Every business date comes from here."""
        return self.now or datetime.now(ZONE)

    def benchmark(self, name: str) -> Benchmark:
        return get_benchmark(name, self._definitions_text())

    def published_benchmark(self, name: str) -> Benchmark:
        """Refuses one that the pipeline does not publish, and that is therefore never in the store."""
        benchmark = self.benchmark(name)
        if benchmark.feed is None:
            raise benchmark.not_published()
        return benchmark

    def published_benchmarks(self, name: str | None = None) -> list[Benchmark]:
        """The benchmarks that the pipeline publishes, or only the one named."""
        if name is not None:
            return [self.published_benchmark(name)]
        return [each for each in load_benchmarks(self._definitions_text()).values() if each.feed]

    def is_own_approval(self, requester: str, approver: str) -> bool:
        """Whether the two-person rule forbids this approver."""
        return self.two_person_rule and approver.casefold() == requester.casefold()

    def _definitions_text(self) -> str:
        try:
            return self.definitions.read_text("utf-8-sig") if self.definitions else ""
        except (OSError, UnicodeError) as error:
            raise InputError(f"MYOR_DEFINITIONS cannot be read: {error}.") from None


def home_folder() -> Path:
    return Path(os.environ.get("MYOR_HOME") or DEFAULT_HOME).expanduser().resolve()


def load_settings() -> Settings:
    """Reads afresh each time, so that running services follow an edit of `settings.env`."""
    home = home_folder()
    try:
        saved = dotenv_values(home / SETTINGS_FILE, encoding="utf-8-sig")
        apply_network_settings(saved, home)
        given = {name.lower(): value for name, value in [*saved.items(), *os.environ.items()] if value}
        known = {name: given[f"myor_{name}"] for name in Settings.model_fields if f"myor_{name}" in given}
        settings = _validated(**{**known, "home": Path(known.get("home", home)).expanduser().resolve()})
    except UnicodeError:
        raise UsageError(f"{home / SETTINGS_FILE} is not UTF-8 text. Save it as UTF-8.") from None
    except ValidationError as error:
        faults = (
            f"MYOR_{str(fault['loc'][0]).upper()}={fault['input']} is wrong: {fault['msg']}."
            for fault in error.errors()
        )
        raise UsageError(" ".join(faults)) from None
    if settings.model_fields_set & {"final_time", "definitions"}:
        _require_a_late_final_time(settings)
    return settings


@lru_cache(maxsize=8)
def _validated(**values: Any) -> Settings:
    """Pydantic takes milliseconds over this, and pages, polls and tasks read the settings many times each."""
    return Settings(**values)


def _require_a_late_final_time(settings: Settings) -> None:
    for each in settings.published_benchmarks():
        last = max([each.required_feed.due_time, *each.required_feed.revision_checks])
        if settings.final_time <= last:
            raise UsageError(
                f"MYOR_FINAL_TIME={settings.final_time:%H:%M} is wrong: it must be after every due time and revision "
                f"check, and {each.name} has one at {last:%H:%M}."
            )
