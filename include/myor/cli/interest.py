"""`myor interest`."""

import typer

commands = typer.Typer()
