"""Registers myor's timetable and console with Airflow."""

import gc
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

from airflow.configuration import conf
from airflow.plugins_manager import AirflowPlugin

# Airflow forks a process for each task and each parse. This spares every one of them a third of a second of imports.
import myor.oversight.owed  # noqa: F401
from myor.orchestration.timetable import BusinessDayTimetable

BASE_PATH = urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/")


class LazyConsole:
    """Builds the console at its first request. Every Airflow process loads plugins, and only one serves it."""

    @cached_property
    def app(self) -> Any:
        from myor.console.app import create_app

        app = create_app()
        # A long table can set off a full collection, which takes most of a second over Airflow's own objects.
        gc.freeze()
        return app

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        await self.app(scope, receive, send)


class MyorPlugin(AirflowPlugin):
    name = "myor"
    timetables = [BusinessDayTimetable]  # noqa: RUF012
    fastapi_apps = [{"name": "myor", "app": LazyConsole(), "url_prefix": "/myor"}]  # noqa: RUF012
    external_views = [  # noqa: RUF012
        {"name": "MYOR", "href": f"{BASE_PATH}/myor/", "destination": "nav", "url_route": "myor"}
    ]
