"""Free ports, secret files and the supervisor's socket on this machine."""

import os
import secrets
import socket
from pathlib import Path

LOOPBACK = "127.0.0.1"
SERVICES_FOLDER = "services"
SUPERVISOR_SOCKET = "supervisor.sock"


def free_port(preferred: int = 0) -> int:
    """`preferred` if nothing listens on it, and otherwise any free port."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, preferred))
        except OSError:
            probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def write_private(path: Path, text: str) -> None:
    """Replaces the file in one step, readable by its owner alone."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.touch(mode=0o600)
    draft.write_text(text, "utf-8")
    draft.replace(path)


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
