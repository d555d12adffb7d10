"""The command's entry point: its list of commands, and the one place where errors become messages."""

import errno
import io
import os
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from myor.cli.output import messages
from myor.errors import MyorError
from myor.version import VERSION

# Each command and its module, which is loaded only when needed so that `myor compute` starts at once.
COMMANDS = {
    "demo": "service",
    "up": "service",
    "down": "service",
    "status": "status",
    "doctor": "doctor",
    "show": "show",
    "serve": "serve",
    "compute": "compute",
    "interest": "interest",
    "publish": "publish",
    "republish": "publish",
    "restate": "publish",
    "accept": "publish",
    "import": "publish",
    "calendar": "calendar",
    "export": "audit",
    "deliver": "deliver",
    "consumers": "consumers",
    "reconcile": "reconcile",
    "report": "audit",
    "verify": "audit",
    "test-alert": "audit",
    "bonds": "bonds",
    "db": "db",
    "user": "user",
    "install-dags": "service",
}


class LazyCommands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in COMMANDS:
            return None
        group = typer.main.get_group(import_module(f"myor.cli.{COMMANDS[cmd_name]}").commands)
        group.name = cmd_name
        return group.commands.get(cmd_name, group)


app = typer.Typer(
    cls=LazyCommands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


def print_version(asked: bool) -> None:
    if asked:
        print(f"myor {VERSION}")
        raise typer.Exit


@app.callback()
def choose_home(
    demo: Annotated[bool, typer.Option("--demo", help="Use the demo's data, not the live data.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=print_version, is_eager=True, help="Print the release.")
    ] = False,
) -> None:
    """Malaysia's overnight-rate benchmarks: compute, publish and check them."""
    if demo:
        from myor.demo.home import enter_demo

        enter_demo(create=False)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # the same bytes in any locale
    try:
        app()
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Stop Python's last flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MyorError as error:
        messages.print(str(error), style="red")
        sys.exit(error.exit_status)
    except OSError as error:
        # Network faults are of this kind too, and advice about files would mislead there.
        about_a_file = error.filename or error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EROFS)
        advice = " Check the path, its permissions and the free space." if about_a_file else ""
        messages.print(f"{error}.{advice}", style="red")
        sys.exit(1)
