"""`myor consumers`."""

import hashlib
import json
import secrets
from collections.abc import Iterator
from typing import Annotated

import typer

from myor.cli.options import FormatOption
from myor.cli.output import Format, print_rows, say, warn
from myor.cli.session import open_store
from myor.delivery.consumers import Consumer, find_consumer, load_consumers
from myor.delivery.owed import positions
from myor.errors import MyorError
from myor.formatting import Row
from myor.settings import load_settings
from myor.store.database import Store

commands = typer.Typer(
    help="See who has which figures, try a consumer, or make an API token.", no_args_is_help=True
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The consumer's name in consumers.toml.")]

_COLUMNS = ["consumer", "benchmark", "state", "change_id", "last_date", "delivered_at", "to"]
_DETAIL = ["file", "sha256", "due_at", "warning"]


@commands.command("list")
def list_consumers(format: FormatOption = Format.TABLE) -> None:
    """Show which change each consumer has, who is behind, and why."""
    with open_store() as store:
        rows = [row for each in load_consumers(store.settings) for row in _rows(store, each)]
        print_rows(_COLUMNS if format is Format.TABLE else _COLUMNS + _DETAIL, rows, format)
        if not rows:
            say(f"There are no consumers. Declare them in {store.settings.consumers_file}.")
    for row in rows if format is Format.TABLE else ():
        if row.get("warning"):
            warn(row["warning"])


def _rows(store: Store, consumer: Consumer) -> Iterator[Row]:
    named = {"consumer": consumer.name, "to": consumer.terms.to}
    if why := consumer.why_not_served(store.rehearsal):
        yield named | {"state": "not served", "warning": why}
        return
    if not consumer.terms.to:
        yield named | {"state": "reads the API"}
    for each in positions(store, [consumer]):
        row: dict[str, object] = {
            **named,
            "benchmark": each.benchmark,
            "state": each.state,
            "due_at": each.due_at,
            "warning": each.warning,
        }
        if receipt := each.receipt:
            row |= {
                "change_id": receipt.delivery.change_id,
                "last_date": receipt.delivery.through_date,
                "delivered_at": receipt.delivered_at.replace(microsecond=0),
                "file": receipt.name,
                "sha256": receipt.sha256,
            }
        yield row


@commands.command()
def test(name: Name) -> None:
    """Try a consumer's layout, login and folder. No figure is sent."""
    from myor.delivery.sending import try_consumers

    with open_store() as store:
        consumer = find_consumer(load_consumers(store.settings), name, store.settings)
        if why := consumer.why_not_served(store.rehearsal):
            warn(why)
        results = try_consumers(store, [consumer], may_mail=True)
    if results and results[0].failed:
        raise MyorError(results[0].text)
    say(results[0].text if results else f"{name} has no `to`, so there is nothing to try.")


@commands.command()
def token(name: Name) -> None:
    """Make a token for the HTTP API, and print the line of consumers.toml that holds its hash."""
    settings, secret = load_settings(), secrets.token_hex(32)
    known = [each for each in load_consumers(settings) if each.name == name]
    hashes = [*(known[0].terms.token_sha256 if known else ()), hashlib.sha256(secret.encode()).hexdigest()]
    say(f"Give this token to {name}. It is stored nowhere, and is not shown again:")
    print(secret, flush=True)
    say(f"Put this line under [{name}] in {settings.consumers_file}. It needs no restart:")
    print(f"token_sha256 = {json.dumps(hashes)}")
