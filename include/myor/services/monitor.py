"""The service that restarts the others when they stop answering: `python -m myor.services.monitor`.

The supervisor sees only a process that ends, so the monitor ends one that is frozen. It also raises alerts while
Airflow cannot.
"""

import ctypes
import logging
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from myor.services.health import ServiceState, service_states
from myor.services.orphan_processes import supervised_processes, wait_for
from myor.services.supervisor import SUPERVISOR, Supervisor
from myor.services.supervisor_config import MYOR_COMMAND, POSTGRES
from myor.settings import home_folder
from myor.store.embedded import EmbeddedServer

# How long a service may fail to answer. One that uses the CPU may only be overloaded, or still starting.
IDLE_SECONDS = 20
BUSY_SECONDS = 90
STARTING_SECONDS = 300

_BUSY_SHARE_OF_A_CORE = 0.03
_CHECK_SECONDS = 5
_OWN_LIMIT_SECONDS = 90
_FIRST_ALERT_SECONDS = 45
_NEXT_ALERT_SECONDS = 30
_MOST_ALERT_COMMANDS = 3

log = logging.getLogger("myor.monitor")


@dataclass(frozen=True)
class _Silence:
    since: float
    cpu_seconds: float


class Monitor:
    def __init__(self, home: Path, clock: Callable[[], float] = time.monotonic) -> None:
        self.home, self.clock = home, clock
        self._silent: dict[int, _Silence] = {}
        self._first_seen: dict[int | None, float] = {}
        self._supervisor_seen = clock()
        self._alert_at = clock() + STARTING_SECONDS
        self._alert_commands: list[subprocess.Popen[bytes]] = []

    def check(self) -> None:
        states, now = service_states(self.home), self.clock()
        self._first_seen = {each.pid: self._first_seen.get(each.pid, now) for each in states}
        if all(each.is_up for each in states):
            self._alert_at = now + _FIRST_ALERT_SECONDS
        if all(each.is_up for each in states if each.name == SUPERVISOR):
            self._supervisor_seen = now
        elif now - self._supervisor_seen > IDLE_SECONDS:
            self._replace_supervisor()
        earlier, self._silent = self._silent, {}
        for service in self._not_answering(states):
            with suppress(psutil.Error):
                self._restart_if_stuck(service, earlier)
        if now >= self._alert_at:
            self._alert()

    def _not_answering(self, states: list[ServiceState]) -> list[ServiceState]:
        """Nothing works without Postgres, so while it is away the others are left alone."""
        silent = [each for each in states if each.state == "not answering"]
        if all(each.is_up for each in states if each.name == POSTGRES):
            return silent
        # A Postgres that is recovering from a crash does answer, with a refusal, and must be left to finish.
        return [each for each in silent if each.name == POSTGRES and EmbeddedServer(self.home).is_silent()]

    def _restart_if_stuck(self, service: ServiceState, earlier: dict[int, _Silence]) -> None:
        process, now = psutil.Process(service.pid), self.clock()
        cpu_seconds = sum(process.cpu_times()[:2])
        silence = self._silent[process.pid] = earlier.get(process.pid, _Silence(now, cpu_seconds))
        lasted = now - silence.since
        if cpu_seconds - silence.cpu_seconds < _BUSY_SHARE_OF_A_CORE * lasted:
            limit = IDLE_SECONDS
        else:
            limit = (
                STARTING_SECONDS if now - self._first_seen[process.pid] < STARTING_SECONDS else BUSY_SECONDS
            )
        if lasted >= limit:
            log.warning("%s has not answered for %.0f s, so it is restarted.", service.name, lasted)
            _kill({process, *process.children(recursive=True)})

    def _replace_supervisor(self) -> None:
        """The new one replaces every service, this monitor included."""
        log.warning("The supervisor does not answer, so it is restarted.")
        _kill(supervised_processes(self.home, SUPERVISOR))
        Supervisor(self.home).start_again()
        self._supervisor_seen = self.clock()

    def _alert(self) -> None:
        """In a process of its own, because a mail server may take minutes."""
        self._alert_at = self.clock() + _NEXT_ALERT_SECONDS
        self._alert_commands = [each for each in self._alert_commands if each.poll() is None]
        if len(self._alert_commands) < _MOST_ALERT_COMMANDS:
            command = [*MYOR_COMMAND, "status", "--alert"]
            self._alert_commands.append(subprocess.Popen(command, stdout=subprocess.DEVNULL))


def _kill(processes: set[psutil.Process]) -> None:
    for each in processes:
        with suppress(psutil.NoSuchProcess):
            each.kill()
    wait_for(processes, _CHECK_SECONDS)


def kill_timer() -> Callable[[int], None]:
    """Gives a function that has the kernel kill this process after so many seconds, unless it is called again.

    Nothing else watches the monitor, and a frozen process would not act on `signal.alarm`.
    """
    library, timer = ctypes.CDLL("librt.so.1", use_errno=True), ctypes.c_void_p()
    sigevent = (ctypes.c_int * 16)(0, 0, signal.SIGKILL)
    if library.timer_create(time.CLOCK_MONOTONIC, sigevent, ctypes.byref(timer)):
        raise OSError(ctypes.get_errno(), "The monitor's timer cannot be made")

    def set_to(seconds: int) -> None:
        library.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, seconds, 0), None)

    return set_to


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(message)s")
    monitor, die_in = Monitor(home_folder()), kill_timer()
    while True:
        die_in(_OWN_LIMIT_SECONDS)
        time.sleep(_CHECK_SECONDS)
        monitor.check()
