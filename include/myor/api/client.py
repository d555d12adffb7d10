"""`myor.read_published`."""

import os
import warnings
from datetime import date, datetime
from urllib.parse import quote, unquote, urlsplit

from pydantic import BaseModel, ValidationError

from myor.errors import InputError, StoreError, UsageError
from myor.rates.definitions import Benchmark, own_name
from myor.rates.history import RateHistory
from myor.rates.kuala_lumpur import as_moment
from myor.settings import Settings
from myor.store.database import REHEARSAL_NOTICE, database_url, open_connection
from myor.store.published.history import NothingPublished, PublishedHistory, published_history
from myor.store.published.reader import read_only_snapshot
from myor.store.published.versions import stored_names

TIMEOUT_SECONDS = 30


class _HistoryReply(BaseModel):
    data: PublishedHistory
    rehearsal: bool


class _ErrorReply(BaseModel):
    error: str


def read_published(
    url: str,
    benchmark: Benchmark | str,
    as_of: datetime | date | str | None = None,
    *,
    token: str | None = None,
) -> RateHistory:
    """The published rates, with the publisher's calendar and carried-forward marks.

    `url` is a Postgres URL, for which the role myor_reader is enough, or the address of `myor serve`. That takes
    `token`, or else the one in the address or in MYOR_API_TOKEN. With `as_of`, the history is as it stood then.
    A rehearsal's figures come with a warning.
    """
    name = benchmark if isinstance(benchmark, str) else benchmark.name
    try:
        moment = None if as_of is None else as_moment(as_of)
    except (ValueError, TypeError):
        raise UsageError(f"as_of must be a date or a time such as 2026-10-15T14:00, not {as_of!r}.") from None
    if not url:
        raise UsageError("Give the address of the publisher's Postgres or HTTP API.")
    if url.lower().startswith(("http://", "https://")):
        found = _over_http(url, name, moment, token)
    else:
        found = _from_postgres(url, name, moment)
    if found.rehearsal:
        warnings.warn(REHEARSAL_NOTICE, stacklevel=2)
    return found.data.rate_history()


def _from_postgres(url: str, name: str, as_of: datetime | None) -> _HistoryReply:
    # The caller's MYOR_* variables describe its own store, if it has one, and not this publisher's.
    settings = Settings.model_construct(database_url=url)
    with (
        open_connection(database_url(settings)) as connection,
        read_only_snapshot(connection, settings) as store,
    ):
        names, name = stored_names(store), own_name(name)
        if name.strip().casefold() not in map(str.casefold, names):
            raise InputError(f"No {name} is published there. It has: {', '.join(names) or 'nothing yet'}.")
        try:
            return _HistoryReply.model_construct(
                data=published_history(store, name, as_of), rehearsal=store.rehearsal
            )
        except NothingPublished as error:
            raise InputError(str(error)) from None


def _over_http(url: str, name: str, as_of: datetime | None, token: str | None) -> _HistoryReply:
    import requests

    try:
        parts = urlsplit(url)
    except ValueError:
        raise UsageError("The address is malformed. Write https://HOST or http://HOST:PORT.") from None
    token = (
        token or unquote(parts.password or parts.username or "") or os.environ.get("MYOR_API_TOKEN", "")
    ).strip()
    if not (token.isascii() and token.isprintable()):
        raise UsageError("The token has a character that cannot be sent. Copy it again.")
    # Without the token, so that it can stand in a message.
    address = (
        f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/').removesuffix('/v1')}"
    )
    try:
        reply = requests.get(
            f"{address}/v1/{quote(name.strip(), safe='')}/history",
            params={"as_of": as_of.isoformat()} if as_of else {},
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=TIMEOUT_SECONDS,
        )
    except requests.RequestException as error:
        raise StoreError(
            f"{address} cannot be reached ({type(error).__name__}). Check the address, and that `myor serve` runs."
        ) from None
    if reply.status_code == requests.codes.unauthorized:
        raise UsageError(f"{address} needs a valid token. Pass token=..., or set MYOR_API_TOKEN.")
    try:
        if reply.ok:
            return _HistoryReply.model_validate_json(reply.content)
        refusal = _ErrorReply.model_validate_json(reply.content).error
    except ValidationError:
        raise StoreError(
            f"{address} answered {reply.status_code}, but not as `myor serve` does. Check the address and any proxy."
        ) from None
    raise (InputError if reply.status_code < requests.codes.server_error else StoreError)(refusal)
