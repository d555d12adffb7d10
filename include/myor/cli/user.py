"""`myor user`."""

import os
import secrets
import sys
from typing import Annotated

import typer

from myor.cli.options import FormatOption
from myor.cli.output import Format, print_rows, say
from myor.errors import UsageError
from myor.services.logins import Logins, Role
from myor.settings import load_settings

commands = typer.Typer(help="Give each operator of `myor up` a login of their own.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(help="The name that the record will show.", show_default=False)]


@commands.command()
def add(
    name: Name,
    role: Annotated[
        Role,
        typer.Option(
            help="A viewer reads. An operator also asks and approves. An admin also sets up Airflow."
        ),
    ] = Role.OPERATOR,
    password_stdin: Annotated[
        bool, typer.Option("--password-stdin", help="Read the password from standard input.")
    ] = False,
) -> None:
    """Add a login, and print its generated password once. It works at once."""
    password = sys.stdin.readline().rstrip("\r\n") if password_stdin else secrets.token_hex(10)
    _logins().add(name, role, password)
    say(f"Added {name}, as {role}." + ("" if password_stdin else " The password is shown only this once:"))
    if not password_stdin:
        print(password)


@commands.command()
def remove(name: Name) -> None:
    """Remove a login and end its sessions. The record keeps the name."""
    _logins().remove(name)
    say(f"Removed {name}.")


@commands.command("list")
def list_logins(format: FormatOption = Format.TABLE) -> None:
    """List the logins. Remove the shared ones, whose passwords `myor up` prints, once people have their own."""
    rows = [
        {"name": each.name, "role": each.role.value, "shared": each.is_shared}
        for each in _logins().all().values()
    ]
    print_rows(["name", "role", "shared"], rows, format)


def _logins() -> Logins:
    logins, manager = Logins(load_settings().home), os.environ.get("AIRFLOW__CORE__AUTH_MANAGER")
    if manager and not logins.folder.exists():
        raise UsageError(
            f"This Airflow keeps its own logins, with {manager.rpartition('.')[2]}. Manage them in its UI under "
            "Security, or with `airflow users`. `myor user` is for `myor up`."
        )
    return logins
