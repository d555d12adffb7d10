"""`myor demo`, `up` and `down`."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from filelock import FileLock, Timeout

from myor.cli.doctor import print_findings
from myor.cli.output import messages, say, warn
from myor.cli.session import open_store
from myor.cli.show import show
from myor.demo.drills import Drill, stage_drill
from myor.demo.home import demo_home, enter_demo
from myor.demo.run import run_demo
from myor.errors import UsageError
from myor.services.airflow import LocalAirflow, airflow_files, airflow_version
from myor.services.api import api_access, api_service
from myor.services.supervisor import Supervisor
from myor.settings import load_settings
from myor.store.embedded import EmbeddedServer

_LONGEST_START_SECONDS = 1200

commands = typer.Typer()


@commands.command()
def demo(
    revise: Annotated[
        bool, typer.Option("--revise", help="Then play a made-up revision of MYOR at 14:00.")
    ] = False,
    drill: Annotated[
        Drill | None, typer.Option(help="Then stage a bad morning, to practise in the console.")
    ] = None,
) -> None:
    """Replay BNM's real history through the real DAGs, apart from live data. Needs no BNM."""
    airflow_version()
    enter_demo(create=True)
    with _one_at_a_time(load_settings().home):
        airflow = run_demo(say, show, revise=revise)
        briefing = drill and stage_drill(airflow.api(), drill, say)
    _print_addresses(airflow, "myor --demo")
    if briefing:
        print(f"\n{briefing}", flush=True)
    say(
        "\nPlay a revision with `make revise` (`myor demo --revise`), or a bad morning with "
        f"`myor demo --drill {'|'.join(Drill)}`. Stop with `make down` (`myor down`)."
    )


@commands.command()
def up(
    secrets: Annotated[
        bool,
        typer.Option(help="Print the passwords and the token. Leave them out where the output is logged."),
    ] = True,
) -> None:
    """Start the live service, which publishes from BNM on its schedule, and run `myor doctor`."""
    airflow_version()
    settings = load_settings()
    if demo_home(settings.home) == settings.home:
        raise UsageError("This is the demo's home. Start it with `myor demo`, or choose another MYOR_HOME.")
    with _one_at_a_time(settings.home):
        with open_store():
            airflow = LocalAirflow(settings)
        airflow.start(say, lambda ports: [api_service(settings, ports, say)])
    _print_addresses(airflow, "myor", secrets=secrets)
    say("\nChecking this machine and BNM, as `myor doctor` does ...")
    if print_findings(messages):
        warn(
            "The service is running, but cannot publish until that is mended, and never uses replayed data. "
            "`myor doctor` checks again. `make demo` needs no BNM."
        )


@commands.command()
def down() -> None:
    """Stop the live service and the demo. All data is kept."""
    home, stopped = load_settings().home, 0
    for each in filter(Path.exists, {home, demo_home(home)}):
        with _one_at_a_time(each):
            stopped += Supervisor(each).stop() + EmbeddedServer(each).stop()
    say("Stopped. All data is kept." if stopped else "Nothing was running.")


@commands.command()
def install_dags(
    dags: Annotated[Path, typer.Option(help="Your Airflow's DAG folder.", show_default=False)],
    plugins: Annotated[Path, typer.Option(help="Your Airflow's plugins folder.", show_default=False)],
) -> None:
    """Copy the DAG files and the plugin into an Airflow of your own. Run it again after each upgrade."""
    for name, folder in {"dags": dags, "plugins": plugins}.items():
        folder.mkdir(parents=True, exist_ok=True)
        for file in sorted((airflow_files() / name).glob("myor_*.py")):
            say(f"Wrote {shutil.copyfile(file, folder / file.name)}")
    say("Restart Airflow, so that it loads the plugin.")


@contextmanager
def _one_at_a_time(home: Path) -> Iterator[None]:
    home.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home / ".starting")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say("Waiting for another `myor` that is starting or stopping this home ...")
        lock.acquire(timeout=_LONGEST_START_SECONDS)
    try:
        yield
    finally:
        lock.release()


def _print_addresses(airflow: LocalAirflow, command: str, *, secrets: bool = True) -> None:
    shared = [f"{user} / {password}" for user, password in airflow.passwords().items() if secrets]
    logins = "\n          ".join([*shared, f"`{command} user add NAME` gives a person a login of their own"])
    api, token = api_access(airflow.settings.home)
    pages, token_line = api, ""
    if token and secrets:
        pages, token_line = api.replace("://", f"://myor:{token}@"), f"Token     {token}\n"
    print(
        f"Rates     {pages}/\n"
        f"Console   {airflow.url}/plugin/myor\n"
        f"Airflow   {airflow.url}\n"
        f"Login     {logins}\n"
        f"API       {api}/v1/MYOR/latest\n{token_line}"
        f"Files     {airflow.settings.exports}\n"
        f"Database  `{command} db url` prints its address",
        flush=True,
    )
