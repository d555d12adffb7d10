"""Finds and ends the processes that no supervisor knows of."""

import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

from myor.host.local import SERVICES_FOLDER

# Everything that the supervisor starts inherits this variable, and keeps it when its parent dies.
HOME_VARIABLE = "SUPERVISED_MYOR_HOME"
NAME_VARIABLE = "SUPERVISOR_PROCESS_NAME"  # supervisord sets it for each service

_GRACE_SECONDS = 5


def supervised_processes(home: Path, service: str | None = None) -> set[psutil.Process]:
    """The processes of one service, or else all with the supervisor. Postgres lacks the variable, so is left out."""
    found = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            variables = process.environ()
            name = variables.get(NAME_VARIABLE)
            if variables.get(HOME_VARIABLE) == str(home) and service in (None, name):
                found.add(process)
    return found - {psutil.Process()}


def terminate_all(find: Callable[[], set[psutil.Process]]) -> bool:
    """Whether there were any. The second pass kills, and also finds what was forked during the first."""
    found = False
    for signal in (psutil.Process.terminate, psutil.Process.kill):
        if not (processes := find()):
            break
        found = True
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                signal(process)
        wait_for(processes, _GRACE_SECONDS)
    return found


def wait_for(processes: set[psutil.Process], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while any(map(is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def terminate_legacy_processes(home: Path) -> bool:
    """Release 0.1.0 had no supervisor. It gave each service a session of its own, and a record in the home."""
    records = list((home / SERVICES_FOLDER).glob("*.pid"))
    found = terminate_all(lambda: set().union(*map(_recorded_family, records)))
    for record in records:
        record.unlink()
    return found


def _recorded_family(record: Path) -> set[psutil.Process]:
    """The recorded process and its children. Empty after a reboot, or if another process now has its id."""
    pid, seconds_after_boot, booted = json.loads(record.read_text())
    try:
        still_ours = abs(psutil.Process(pid).create_time() - psutil.boot_time() - seconds_after_boot) < 1
    except psutil.NoSuchProcess:
        still_ours = abs(psutil.boot_time() - booted) < 60
    found = set()
    for process in psutil.process_iter() if still_ours else ():
        with suppress(OSError, psutil.Error):
            if os.getsid(process.pid) == pid and is_alive(process):
                found |= {process, *process.children(recursive=True)}
    return found
