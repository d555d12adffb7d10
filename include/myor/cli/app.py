"""The command's entry point: its list of commands, and the one place where errors become messages."""

import os
import sys

import typer

from myor.cli import bonds, compute, interest
from myor.cli.output import messages
from myor.errors import MyorError

app = typer.Typer(
    help="Malaysia's overnight-rate benchmarks: compute, publish and check them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(compute.commands)
app.add_typer(interest.commands)
app.add_typer(bonds.commands, name="bonds")


@app.callback()
def choose_home() -> None:
    pass


def main() -> None:
    try:
        app()
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Stop Python's last flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MyorError as error:
        messages.print(str(error), style="red")
        sys.exit(error.exit_status)
    except OSError as error:
        messages.print(f"{error}. Check the path, its permissions and the free space.", style="red")
        sys.exit(1)
