"""Checks the token of every request, and adds the rehearsal header to every reply."""

import base64
import hashlib
import hmac
import logging
from collections.abc import Sequence
from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from myor.api.access_log import CONSUMER
from myor.api.reader import StoreReader
from myor.api.replies import REHEARSAL_HEADER, ApiError
from myor.delivery.consumers import Consumer, load_consumers
from myor.errors import InputError, UsageError
from myor.formatting import as_text
from myor.settings import Settings
from myor.store.published.versions import notice

OPEN_PATH = "/healthz"
DOCS_PATH = "/docs"
_FOR_PROGRAMS = ("/v1/", "/metrics", "/openapi.json")

log = logging.getLogger(__name__)


def accepted_tokens(settings: Settings) -> list[str] | None:
    """None where the operator has made the API public."""
    if settings.api_public:
        return None
    tokens = [token for each in (settings.api_tokens or "").split(",") if (token := each.strip())]
    if not tokens and not any(each.terms.token_sha256 for each in load_consumers(settings)):
        raise UsageError(
            "The API has no token, so nobody could use it. Set MYOR_API_TOKENS to one or more, separated by commas "
            "(`openssl rand -hex 32` makes one), or give a consumer one with `myor consumers token NAME`, "
            "or set MYOR_API_PUBLIC=true to let anyone read."
        )
    return tokens


class NamedTokens:
    """The consumers' tokens. Their file is read again whenever it has changed, so no restart is needed."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._file = settings, settings.consumers_file
        self._read_at: object = False
        self._holders: dict[bytes, Consumer] = {}

    def holder(self, digest: bytes) -> Consumer | None:
        try:
            stat = self._file.stat()
            version: object = (stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
        except OSError:
            version = None
        if version != self._read_at:
            self._read_at = version
            try:
                consumers = load_consumers(self._settings)
                self._holders = {
                    bytes.fromhex(one): each for each in consumers for one in each.terms.token_sha256
                }
            except InputError as error:  # A typing error must not lock every consumer out.
                log.warning("The consumers' tokens stay as they were. %s", error)
        # The time that a look-up takes depends only on the digest, which reveals nothing about a token.
        return self._holders.get(digest)


class TokenCheck:
    """Wraps the whole application, so that no route can be added without the check."""

    def __init__(self, app: ASGIApp, reader: StoreReader, tokens: Sequence[str] | None) -> None:
        self._app, self._reader = app, reader
        self._named = NamedTokens(reader.pool.settings)
        self._digests = None if tokens is None else [_digest(token.encode()) for token in tokens]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def marking(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["X-Content-Type-Options"] = "nosniff"
                if self._reader.rehearsal is not None:
                    headers[REHEARSAL_HEADER] = as_text(self._reader.rehearsal)
            await send(message)

        try:
            if scope["type"] != "lifespan" and scope["path"] != OPEN_PATH:
                await self._admit(scope)
        except ApiError as refusal:
            # A browser cannot send a bearer token, but it asks its user for a password when challenged so.
            scheme = "Bearer" if scope["path"].startswith(_FOR_PROGRAMS) else "Basic"
            challenge = {"WWW-Authenticate": f'{scheme} realm="myor"'}
            headers = challenge if refusal.status == HTTPStatus.UNAUTHORIZED else {}
            await refusal.response(self._reader.rehearsal, headers)(scope, receive, marking)
        else:
            await self._app(scope, receive, marking)

    async def _admit(self, scope: Scope) -> None:
        token = _offered_token(Headers(scope=scope).get("Authorization", ""))
        offered = _digest(token)
        if token and (consumer := self._named.holder(offered)):
            scope[CONSUMER] = consumer.name
            if self._reader.rehearsal is None:
                await self._reader.read(notice, notice, quick=True)
            if why := consumer.why_not_served(bool(self._reader.rehearsal)):
                raise ApiError(HTTPStatus.FORBIDDEN, why)
        # Every digest is compared, and all have one length, so the time taken reveals nothing about a token.
        elif self._digests is not None and not sum(
            hmac.compare_digest(offered, each) for each in self._digests
        ):
            raise ApiError(HTTPStatus.UNAUTHORIZED, "Send a valid token, as `Authorization: Bearer TOKEN`.")


def _offered_token(authorization: str) -> bytes:
    scheme, _, credentials = authorization.encode("latin-1").partition(b" ")
    if scheme.lower() == b"basic":
        try:
            return base64.b64decode(credentials).partition(b":")[2]
        except ValueError:
            return b""
    return credentials.strip() if scheme.lower() == b"bearer" else b""


def _digest(token: bytes) -> bytes:
    return hashlib.sha256(token).digest()
