"""`myor deliver`."""

import sys
from datetime import date
from typing import Annotated

import typer

from myor.alerts.sending import send_pending
from myor.cli.options import date_option
from myor.cli.output import messages, say
from myor.cli.session import open_store, operator
from myor.delivery.consumers import load_consumers
from myor.errors import UsageError

commands = typer.Typer()


@commands.command()
def deliver(
    consumer: Annotated[str | None, typer.Option(metavar="NAME", help="Serve only this consumer.")] = None,
    preview: Annotated[bool, typer.Option("--preview", help="Print the files, and send nothing.")] = False,
    again: Annotated[
        int | None,
        typer.Option(
            metavar="CHANGE_ID",
            min=1,
            help="Send that delivery again, and after it any later delivery that replaced one of its days.",
        ),
    ] = None,
    deleted: Annotated[
        list[date] | None,
        date_option(
            help="A withdrawn publication date that the consumer has deleted by hand. It may be repeated."
        ),
    ] = None,
) -> None:
    """Send each consumer what it is owed. It exits 1 if any delivery failed."""
    from myor.delivery import notices, sending

    if deleted and (preview or again):
        raise UsageError("Give --deleted without --preview and --again.")
    with open_store() as store:
        if preview:
            for each, parcel in (found := list(sending.previews(store, consumer, again))):
                for name, data in parcel.files.items():
                    say(f"==> {name}, for {each.name} ({len(data):,} bytes)")
                    sys.stdout.write("" if name.endswith(".xlsx") else data.decode())
                    sys.stdout.flush()
            say("Nothing was sent." if found else "There is nothing to send.")
            return
        try:
            if again:
                results = sending.deliver_again(store, operator(), again, consumer)
            else:
                results = sending.deliver(store, operator(), consumer, deleted=deleted or ())
                results += notices.notify(store, operator(), consumer)
            for result in results:
                messages.print(f"{result.consumer}: {result.text}", style="red" if result.failed else None)
        finally:
            send_pending(store)
        if not results:
            file = store.settings.consumers_file
            say("Nothing is owed." if file.exists() else f"There are no consumers. Declare them in {file}.")
        for each in load_consumers(store.settings) if consumer is None else ():
            if why := each.why_not_served(store.rehearsal):
                say(why)
    if any(each.failed for each in results):
        raise typer.Exit(1)
