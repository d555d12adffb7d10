"""`myor bonds`."""

import typer

commands = typer.Typer()
