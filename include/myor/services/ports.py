"""Which port a service listens on."""

from myor.errors import MyorError
from myor.formatting import Tell
from myor.host.local import free_port


def choose_port(what: str, asked: int | None, setting: str, usual: int, tell: Tell) -> int:
    """The port that was asked for or else an error. With none asked for, the usual one or else any."""
    wanted = asked or usual
    port = free_port(wanted)
    if port != wanted:
        if asked:
            raise MyorError(f"Port {wanted} is in use. Stop what listens on it, or change {setting}.")
        tell(f"Port {wanted} is in use, so {what} takes port {port}.")
    return port
