"""`myor serve`."""

from contextlib import suppress
from typing import Annotated

import typer

from myor.cli.output import say, warn
from myor.errors import StoreError
from myor.host.local import LOOPBACK
from myor.services.api import USUAL_API_PORT
from myor.settings import Settings, load_settings

commands = typer.Typer()


@commands.command()
def serve(
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = LOOPBACK,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            max=65535,
            help=f"By default MYOR_API_PORT, or {USUAL_API_PORT}. 0 takes a free one.",
            show_default=False,
        ),
    ] = None,
) -> None:
    """Serve the rates pages and the HTTP API, to holders of a token in MYOR_API_TOKENS."""
    from myor.api import server
    from myor.api.access import accepted_tokens

    settings = load_settings()
    access = "Anyone may read." if accepted_tokens(settings) is None else "Both need a token."
    with server.listen(host, (settings.api_port or USUAL_API_PORT) if port is None else port) as listener:
        url = _reader_url(settings)
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        say(f"The pages are at {address}/, and the API describes itself at {address}/docs. {access}")
        with suppress(KeyboardInterrupt):
            server.serve(url, settings, listener)


def _reader_url(settings: Settings) -> str:
    """On the embedded server, myor_reader's. On the operator's own, the login that they chose."""
    from myor.store.database import connect, embedded_reader_url, libpq_url, open_connection
    from myor.store.published.reader import role_of

    chosen = settings.api_database_url or settings.database_url
    if not chosen:
        with connect(settings) as store:
            return embedded_reader_url(store)
    url = libpq_url(chosen)
    # A database that is down now may be up later, and until then the server answers 503.
    with suppress(StoreError), open_connection(url) as connection:
        if (login := role_of(connection)).reads_ledger:
            warn(
                f"The login {login.name} can do more than the API needs. Put one with only the role myor_reader "
                "in MYOR_API_DATABASE_URL."
            )
    return url
