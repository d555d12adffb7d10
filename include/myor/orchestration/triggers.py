"""Waiting in Airflow's triggerer. Airflow stores the import paths of these classes, so they must not move."""

import asyncio
from collections.abc import AsyncIterator
from datetime import date
from typing import Any

from airflow.triggers.base import BaseTrigger, TriggerEvent

from myor.errors import InputError
from myor.orchestration.runtime import settings_reader
from myor.publishing.bonds.inbox import day_paths
from myor.publishing.daily.poller import Poller
from myor.settings import load_settings
from myor.store.ledger import Authority

# A trigger hands back to its task this often. So a trigger that stays silent for longer has stopped working.
TURN_SECONDS = 45


class _Trigger(BaseTrigger):
    def __init__(self, **arguments: Any) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self.arguments = arguments

    def serialize(self) -> tuple[str, dict[str, Any]]:
        return f"{__name__}.{type(self).__name__}", self.arguments

    async def run(self) -> AsyncIterator[TriggerEvent]:
        yield TriggerEvent(await self.take_turn())  # type: ignore[no-untyped-call]

    async def take_turn(self) -> dict[str, Any]:
        """Waits, and returns the event for the task."""
        return {}


class BnmTrigger(_Trigger):
    """Runs the poller. It publishes from here, because a task would take seconds to start."""

    async def take_turn(self) -> dict[str, Any]:
        if "goal" not in self.arguments:  # deferred by an earlier release
            return {}
        benchmark, goal, actor, run_id = (
            self.arguments[name] for name in ("benchmark", "goal", "actor", "run_id")
        )
        read_settings = await asyncio.to_thread(settings_reader)
        poller = Poller(read_settings, benchmark, goal, Authority(actor, "airflow", run_id), self.log.info)
        try:
            return {"is_over": await asyncio.to_thread(poller.run, TURN_SECONDS)}
        except Exception as error:
            self.log.exception("Polling failed.")
            return {"error": str(error)}
        finally:
            poller.stop.set()


class NewsTrigger(_Trigger):
    """Only earlier releases defer to this. After an upgrade it hands back to its task at once."""


class InboxTrigger(_Trigger):
    """Waits until both bond files of `day` are there."""

    async def take_turn(self) -> dict[str, Any]:
        while not await asyncio.to_thread(file_sizes, date.fromisoformat(self.arguments["day"])):
            await asyncio.sleep(load_settings().poll_seconds)
        return {}


def file_sizes(day: date) -> list[int]:
    """Of the day's two bond files. Empty while either is missing."""
    try:
        return [path.stat().st_size for path in day_paths(load_settings().inbox, day)]
    except (InputError, OSError):
        return [0]  # this ends the wait, and the next task reports the fault
