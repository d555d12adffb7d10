"""The demo's steps under Compose, as deploy/demo.yml runs them: `python -m myor.demo.containers STEP`."""

import os
import sys
from contextlib import suppress
from datetime import time
from functools import partial

from myor.demo.home import DEMO_DAY, save_settings
from myor.demo.run import play_demo, start_rehearsal
from myor.demo.stand_in import DemoServer
from myor.errors import MyorError
from myor.publishing.timing import at
from myor.services.airflow_api import AirflowApi
from myor.services.loopback import wait_until
from myor.settings import load_settings
from myor.store.database import connect

_PORT = 8000


def prepare() -> None:
    # Before any setting is saved, because this refuses a live database.
    with connect(load_settings().model_copy(update={"now": at(DEMO_DAY, time.min)})):
        start_rehearsal()
    save_settings(bnm_api_url=f"http://bnm:{_PORT}", bnm_portal_url=f"http://bnm:{_PORT}")


def serve() -> None:
    DemoServer(lambda: load_settings().clock(), _PORT, "0.0.0.0").serve_forever()


def play() -> None:
    if load_settings().now is None:
        raise MyorError("This is not the demo's stack. Start the demo with `make compose-demo`.")
    tell = partial(print, file=sys.stderr, flush=True)
    tell("Waiting for Airflow to start ...")
    api = wait_until(_log_in, "Airflow. `scripts/compose-demo logs api-server` shows its log", 900)
    play_demo(api, tell, lambda: None)


def _log_in() -> AirflowApi | None:
    with suppress(MyorError):
        return AirflowApi("http://balancer:8080", "admin", os.environ["ADMIN_PASSWORD"])
    return None


if __name__ == "__main__":
    try:
        {"prepare": prepare, "serve": serve, "play": play}[sys.argv[1]]()
    except MyorError as error:
        sys.exit(str(error))
