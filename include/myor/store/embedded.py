"""The Postgres server that lives in MYOR_HOME."""

import os
import pwd
import shutil
import socket
import subprocess
import time
from pathlib import Path
from typing import Any, NoReturn

import psutil
from filelock import BaseFileLock, FileLock

from myor.errors import StoreError
from myor.host.local import (
    LOOPBACK,
    SERVICES_FOLDER,
    ReservedPorts,
    is_supervised,
    stored_secret,
    write_private,
)
from myor.store.binaries import postgres_bin

_RESTART_SECONDS = 30
_ANSWER_SECONDS = 10
_PROGRAM_SECONDS = 600
_SSL_REQUEST = bytes.fromhex("0000000804d2162f")

_CONFIGURATION = f"""
listen_addresses = '{LOOPBACK}'
unix_socket_directories = ''
max_connections = 200
"""

_no_wait_until: dict[Path, float] = {}


class EmbeddedServer:
    def __init__(self, home: Path) -> None:
        self.home = home
        self.folder = home / "postgres"
        self.data = self.folder / "data"

    def start(self) -> str:
        """Creates and starts the server if need be, and returns the store's URL."""
        if self.is_ready() or self._wait_for_supervisor():
            return self.url()
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with self._lock():
            if not self.data.exists():
                self._create()
            if not self.is_running():
                self._launch()
        return self.url()

    def become_server(self) -> NoReturn:
        """Turns this process into the server, for a supervisor. It keeps the port that the services were given."""
        with self._lock():
            self._stop()
            (self.data / "postmaster.pid").unlink(missing_ok=True)
            program, environment = self._program(self.data, "postgres")
            port = (self.folder / "port").read_text()
            os.chdir(self.data)
            if account := _account():
                os.setgroups([])
                os.setgid(account.pw_gid)
                os.setuid(account.pw_uid)
            os.execve(program, [str(program), "-p", port], environment)

    def stop(self) -> bool:
        """Whether there was a server to stop."""
        if not self.data.exists():
            return False
        if is_supervised(self.home):
            raise StoreError(
                "The supervisor would start Postgres again. Stop all the services with `myor down`."
            )
        with self._lock():
            return self._stop()

    def is_running(self) -> bool:
        return self._process() is not None

    def is_ready(self) -> bool:
        """Whether it takes connections, which it says in the last line of its pid file."""
        try:
            return (self.data / "postmaster.pid").read_text().split()[-1:] == ["ready"] and self.is_running()
        except FileNotFoundError:
            return False

    def is_silent(self) -> bool:
        """Whether it has its port but gives no answer. The question is the protocol's first, and needs no login."""
        try:
            port = int((self.folder / "port").read_text())
            with socket.create_connection((LOOPBACK, port), _ANSWER_SECONDS) as line:
                line.sendall(_SSL_REQUEST)
                line.recv(1)
        except OSError as error:
            return isinstance(error, TimeoutError)
        return False

    def url(self, database: str = "myor", user: str = "myor") -> str:
        port = (self.folder / "port").read_text()
        return f"postgresql://{user}:{self.password(user)}@{LOOPBACK}:{port}/{database}"

    def password(self, user: str) -> str:
        return stored_secret(self.folder / f"{user}.password")

    def _lock(self) -> BaseFileLock:
        return FileLock(self.folder / "lock", timeout=_PROGRAM_SECONDS)

    def _wait_for_supervisor(self) -> bool:
        """Whether a supervisor has the server running. Under a supervisor, nothing else may start it."""
        now = time.monotonic()
        # One command may connect many times, as when it raises alerts, and only its first try should wait.
        deadline = now if now < _no_wait_until.get(self.home, 0) else now + _RESTART_SECONDS
        while is_supervised(self.home):
            if self.is_ready():
                return True
            if time.monotonic() > deadline:
                _no_wait_until[self.home] = time.monotonic() + _RESTART_SECONDS
                raise StoreError(
                    f"The embedded Postgres has not come back in {_RESTART_SECONDS} s. "
                    f"The cause is at the end of {self.home / SERVICES_FOLDER / 'postgres.log'}."
                )
            time.sleep(0.2)
        return False

    def _stop(self) -> bool:
        running = self.is_running()
        if running:
            self._run(self.data, "pg_ctl", "stop", "--mode=fast", "--wait")
        return running

    def _process(self) -> psutil.Process | None:
        """The running server. A pid file that a crash has left may name no process, or another program."""
        try:
            process = psutil.Process(int((self.data / "postmaster.pid").read_text().partition("\n")[0]))
            if process.name() != "postgres" or process.status() == psutil.STATUS_ZOMBIE:
                return None
        except (FileNotFoundError, ValueError, psutil.NoSuchProcess):
            return None
        try:
            return process if self.data.samefile(process.cwd()) else None
        except psutil.AccessDenied:  # in a container even root may not look into another account's process
            return process
        except (OSError, psutil.NoSuchProcess):
            return None

    def _create(self) -> None:
        draft = self.folder / "data.new"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(mode=0o700)
        if account := _account():
            os.chown(draft, account.pw_uid, account.pw_gid)
        self._run(
            draft,
            "initdb",
            "--username=myor",
            "--auth=reject",
            "--encoding=UTF8",
            "--locale=C",
            "--data-checksums",
        )
        setup = (
            f"ALTER ROLE myor PASSWORD '{self.password('myor')}'\n"
            "CREATE DATABASE myor\nCREATE DATABASE airflow\n"
            "REVOKE ALL ON DATABASE airflow, postgres, template1 FROM PUBLIC\n"
        )
        self._run(draft, "postgres", "--single", "-c", "exit_on_error=on", "postgres", stdin=setup)
        (draft / "pg_hba.conf").write_text(f"host all all {LOOPBACK}/32 scram-sha-256\n")
        with (draft / "postgresql.conf").open("a") as configuration:
            configuration.write(_CONFIGURATION)
        draft.rename(self.data)

    def _launch(self) -> None:
        (self.data / "postmaster.pid").unlink(missing_ok=True)
        port_file = self.folder / "port"
        with ReservedPorts() as ports:
            # The same port as before where possible, so that URLs already handed out keep working.
            port = ports.reserve(int(port_file.read_text()) if port_file.exists() else 0)
            write_private(port_file, str(port))
            self._run(self.data, "pg_ctl", "start", "--wait", "--log=server.log", f"--options=-p {port}")

    def _program(self, data: Path, name: str) -> tuple[Path, dict[str, str]]:
        """The program's path, and the environment that it needs when it is started in `data`."""
        as_nobody = _account() is not None
        # `nobody` may be unable to walk down to the folder, as under /root. It can still use the working
        # directory that it is started in, so no permission has to be loosened.
        location = "/proc/self/cwd" if as_nobody else str(data)
        environment = {"PGDATA": location, "PATH": os.defpath, "LC_ALL": "C"}
        return postgres_bin(for_any_account=as_nobody) / name, environment

    def _run(self, data: Path, program: str, *arguments: str, stdin: str = "") -> None:
        identity: dict[str, Any] = {}
        if account := _account():
            identity = {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}
        path, environment = self._program(data, program)
        try:
            subprocess.run(
                [path, *arguments],
                cwd=data,
                env=environment,
                input=stdin.encode(),
                capture_output=True,
                check=True,
                timeout=_PROGRAM_SECONDS,
                **identity,
            )
        except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as error:
            said = (error.stderr or b"").decode(errors="replace").strip() or str(error)
            log = data / "server.log"
            log_tail = log.read_text(errors="replace").splitlines()[-3:] if log.exists() else []
            raise StoreError(
                f"The embedded Postgres in {self.folder} failed in {program}. Mend the cause below, or name "
                "another server in MYOR_DATABASE_URL.\n" + "\n".join([said, *log_tail])
            ) from None


def _account() -> pwd.struct_passwd | None:
    """The account to run as when we are root, which Postgres refuses."""
    return pwd.getpwnam("nobody") if os.geteuid() == 0 else None
