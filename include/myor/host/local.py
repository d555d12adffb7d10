"""Ports, private files and the supervisor's socket on this machine."""

import errno
import os
import secrets
import socket
from contextlib import ExitStack, suppress
from pathlib import Path

LOOPBACK = "127.0.0.1"
SERVICES_FOLDER = "services"
SUPERVISOR_SOCKET = "supervisor.sock"


class ReservedPorts(ExitStack):
    """Keeps ports for services that do not listen yet, so that homes which start together never share one.

    The reservations last until the block ends, or for as long as a child process keeps `descriptors` open.
    """

    def __init__(self) -> None:
        super().__init__()
        self.descriptors: list[int] = []

    def reserve(self, preferred: int = 0) -> int:
        """`preferred` if it is free, and otherwise any free port."""
        for port in (preferred, 0, 0):
            with suppress(OSError):
                return self._reserve(port)
        return self._reserve(0)

    def _reserve(self, port: int) -> int:
        with ExitStack() as opened:
            tcp, name = (
                opened.enter_context(socket.socket(each)) for each in (socket.AF_INET, socket.AF_UNIX)
            )
            # While this is bound the kernel gives the port to no other connection, and the service can still listen.
            tcp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            tcp.bind((LOOPBACK, port))
            port = int(tcp.getsockname()[1])
            # Another home could bind it in the same way, but only one can hold this name. It leaves no file behind.
            name.bind(f"\0myor port {port}")
            self.descriptors += [tcp.fileno(), name.fileno()]
            self.push(opened.pop_all())
        return port


def free_port() -> int:
    with ReservedPorts() as ports:
        return ports.reserve()


def write_private(path: Path, text: str) -> None:
    """Replaces the file in one step, readable by its owner alone."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.touch(mode=0o600)
    draft.write_text(text, "utf-8")
    draft.replace(path)


def sync_folder(folder: Path) -> None:
    """Makes its new names outlive a power failure."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network file systems cannot
            raise
    finally:
        os.close(descriptor)


def stored_secret(path: Path) -> str:
    """The secret in this file, generated the first time."""
    if not path.exists():
        write_private(path, secrets.token_hex(32))
    return path.read_text("utf-8")


def connect_to_supervisor(home: Path) -> socket.socket:
    """Raises OSError where none runs."""
    # By way of the open folder, because a socket's path may be no longer than 107 bytes.
    folder = os.open(home / SERVICES_FOLDER, os.O_DIRECTORY)
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.settimeout(10)
        connection.connect(f"/proc/self/fd/{folder}/{SUPERVISOR_SOCKET}")
    except OSError:
        connection.close()
        raise
    finally:
        os.close(folder)
    return connection


def is_supervised(home: Path) -> bool:
    try:
        connect_to_supervisor(home).close()
    except OSError:
        return False
    return True
