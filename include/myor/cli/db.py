"""`myor db`."""

from pathlib import Path
from typing import Annotated

import typer

from myor.alerts.sending import send_pending
from myor.cli.output import say
from myor.cli.session import open_store, progress, report_folders
from myor.errors import UsageError
from myor.publishing.exports.folders import export, stored_or_exported_benchmarks
from myor.settings import load_settings
from myor.store import restores
from myor.store.backup import back_up, restore
from myor.store.database import database_url, embedded_reader_url
from myor.store.embedded import EmbeddedServer

commands = typer.Typer(help="Reach, stop, upgrade, back up and restore the database.", no_args_is_help=True)


@commands.command()
def url(
    reader: Annotated[
        bool, typer.Option("--reader", help="For myor_reader, which can only read `published`.")
    ] = False,
) -> None:
    """Print a libpq URL, starting the embedded server if it is not running."""
    with open_store() as store:
        if not reader:
            print(database_url(store.settings))
            return
        if store.settings.database_url:
            raise UsageError(
                "On your own server, make a login with: CREATE USER name PASSWORD '...' IN ROLE myor_reader"
            )
        print(embedded_reader_url(store))


@commands.command()
def stop() -> None:
    """Stop the embedded server. It starts again when needed."""
    say("Stopped." if EmbeddedServer(load_settings().home).stop() else "The embedded server was not running.")


@commands.command()
def backup(file: Annotated[Path, typer.Argument(help="The new file to write.", show_default=False)]) -> None:
    """Write the whole store to one file, while it runs."""
    with open_store() as store:
        back_up(store, file)
    say(f"Wrote {file}.")


@commands.command("restore")
def restore_backup(file: Annotated[Path, typer.Argument(help="A backup.", show_default=False)]) -> None:
    """Load a backup into an empty database, and rebuild the export files."""
    restore(load_settings(), file)
    _record_restore()
    say(f"Restored {file}. Check it with `myor verify`.")


@commands.command()
def restored() -> None:
    """Run this after the database was restored in another way, such as from a snapshot of the server."""
    _record_restore()
    say("Recorded the restore. Check the store with `myor verify`.")


def _record_restore() -> None:
    with open_store() as store:
        restores.record(store)
        send_pending(store)
        for name in stored_or_exported_benchmarks(store):
            report_folders(export(store, name, repair=True, progress=progress))


@commands.command()
def migrate() -> None:
    """Create or upgrade the tables. Every command does this when its database user owns them."""
    with open_store():
        say("The database is up to date.")
