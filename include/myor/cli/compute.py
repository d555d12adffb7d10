"""`myor compute`."""

import typer

commands = typer.Typer()
