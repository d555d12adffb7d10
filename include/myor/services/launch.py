"""What the supervisor runs for each service: `python -m myor.services.launch NAME`.

It ends what the last start left behind. Then it becomes the service, so the supervisor watches the real process.
"""

import os
import sys
import time
from pathlib import Path

from myor.errors import MyorError
from myor.services.orphan_processes import HOME_VARIABLE, supervised_processes, terminate_all
from myor.services.supervisor_config import POSTGRES, SupervisorConfig
from myor.store.embedded import EmbeddedServer

_SECONDS_BETWEEN_STARTS = 3


def launch(home: Path, name: str) -> None:
    config = SupervisorConfig(home)
    _limit_restart_rate(config.folder / f"{name}.started")
    if name == POSTGRES:
        EmbeddedServer(home).become_server()
    # The children of a killed service would hold its port, or go on with work that it hands out again.
    terminate_all(lambda: supervised_processes(home, name))
    EmbeddedServer(home).start()
    service = config.services()[name]
    os.execvpe(service.command[0], list(service.command), {**os.environ, **service.environment})


def _limit_restart_rate(last_start: Path) -> None:
    """A service that fails at once must not take a whole core by starting again and again."""
    if last_start.exists():
        elapsed = max(0, time.time() - last_start.stat().st_mtime)
        time.sleep(max(0, _SECONDS_BETWEEN_STARTS - elapsed))
    last_start.touch()


if __name__ == "__main__":
    try:
        launch(Path(os.environ[HOME_VARIABLE]), sys.argv[1])
    except MyorError as error:
        sys.exit(str(error))
