"""Background processes that outlive the command, and are found again by a record in the home."""

import json
import os
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from myor.machine import write_private

_GRACE_SECONDS = 5


class Processes:
    def __init__(self, home: Path) -> None:
        self.folder = home / "services"

    def log(self, name: str) -> Path:
        return self.folder / f"{name}.log"

    def start(self, name: str, command: Sequence[str], environment: Mapping[str, str]) -> None:
        """In a session of its own, by which its children can be found even after it has died."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with self.log(name).open("ab") as log:
            process = psutil.Popen(
                command,
                env=environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        write_private(
            self.folder / f"{name}.pid", json.dumps([process.pid, _age_mark(process), psutil.boot_time()])
        )

    def leader(self, name: str) -> psutil.Process | None:
        """The process, if it still runs and its id has not gone to another."""
        with suppress(FileNotFoundError, psutil.NoSuchProcess):
            pid, started, _ = json.loads((self.folder / f"{name}.pid").read_text())
            process = psutil.Process(pid)
            if abs(_age_mark(process) - started) < 1 and process.status() != psutil.STATUS_ZOMBIE:
                return process
        return None

    def family(self, name: str) -> set[psutil.Process]:
        """The process and all that it started."""
        try:
            pid, _, booted = json.loads((self.folder / f"{name}.pid").read_text())
        except FileNotFoundError:
            return set()
        rebooted = abs(psutil.boot_time() - booted) > 60
        if self.leader(name) is None and (rebooted or _is_alive(pid)):
            return set()
        found = set()
        for process in psutil.process_iter():
            with suppress(OSError, psutil.Error):
                if os.getsid(process.pid) == pid:
                    found |= {process, *process.children(recursive=True)}
        return found

    def stop(self, *names: str) -> int:
        """Stops these, or all, and returns how many were running."""
        names = names or tuple(path.stem for path in self.folder.glob("*.pid"))
        running = sum(self.leader(name) is not None for name in names)
        # The second pass also catches whatever was forked while the first was shutting down.
        for end in (psutil.Process.terminate, psutil.Process.kill):
            processes = set().union(*map(self.family, names))
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    end(process)
            _wait_for(processes)
        for name in names:
            (self.folder / f"{name}.pid").unlink(missing_ok=True)
        return running


def _wait_for(processes: set[psutil.Process]) -> None:
    for _ in range(_GRACE_SECONDS * 10):
        psutil.wait_procs(processes, timeout=0.1)
        if not any(_is_alive(process.pid) for process in processes):
            return


def _age_mark(process: psutil.Process) -> float:
    """When it started, counted from boot, which a step of the wall clock does not move."""
    return process.create_time() - psutil.boot_time()


def _is_alive(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
