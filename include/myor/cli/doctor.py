"""`myor doctor`."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

from myor.host.proxy import differing_variables
from myor.oversight.doctor import Finding
from myor.oversight.doctor.checks import run_checks
from myor.services.api import API_SERVICE
from myor.services.health import service_problem, service_states
from myor.services.supervisor import Supervisor
from myor.settings import load_settings

commands = typer.Typer()

_STYLES = {"ok": "green", "warning": "yellow", "fault": "bold red"}


@commands.command()
def doctor(
    save: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save BNM's replies in this folder.", show_default=False),
    ] = None,
) -> None:
    """Check BNM, the database, the folders and the clock. It exits 1 if something would stop a publication."""
    if save:
        save.mkdir(parents=True, exist_ok=True)
    if print_findings(Console(highlight=False, soft_wrap=True), save):
        raise typer.Exit(1)


def print_findings(console: Console, save_to: Path | None = None) -> list[Finding]:
    """Prints each as it is found, and returns the faults."""
    settings = load_settings()
    found: list[Finding] = []
    for each in chain(run_checks(settings, save_to), _check_services(settings.home)):
        earlier = next((one for one in found if one.text == each.text and one.verdict != "ok"), None)
        text = f"As for {earlier.check}." if earlier else each.text
        console.print(Text.assemble((f"{each.verdict:8}", _STYLES[each.verdict]), f"{each.check:30}  {text}"))
        found.append(each)
    faults = [each for each in found if each.verdict == "fault"]
    names = ", ".join(each.check for each in faults)
    console.print(
        Text(
            f"\nWhat would stop a publication: {names}." if faults else "\nNothing would stop a publication."
        )
    )
    return faults


def _check_services(home: Path) -> Iterator[Finding]:
    states = service_states(home)
    for state in states:
        if text := service_problem(home, state):
            yield Finding("warning" if state.name == API_SERVICE else "fault", f"Service {state.name}", text)
    if states and all(state.is_up for state in states):
        yield Finding("ok", "Services", f"All {len(states)} are up.")
    if (theirs := Supervisor(home).environment()) and (names := differing_variables(theirs)):
        yield Finding(
            "warning",
            "Services",
            f"They were started with another {' and '.join(names)} than this command has, so they may not reach "
            "BNM in the same way. Put the right value in the home's settings.env, which they follow at once.",
        )
