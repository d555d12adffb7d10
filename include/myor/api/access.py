"""Checks the token of every request, and adds the rehearsal header to every reply."""

import base64
import hashlib
import hmac
from collections.abc import Sequence
from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from myor.api.reader import StoreReader
from myor.api.replies import REHEARSAL_HEADER, ApiError
from myor.errors import UsageError
from myor.formatting import as_text
from myor.settings import Settings

OPEN_PATH = "/healthz"
DOCS_PATH = "/docs"
_FOR_PROGRAMS = ("/v1/", "/metrics", "/openapi.json")


def accepted_tokens(settings: Settings) -> list[str] | None:
    """None where the operator has made the API public."""
    if settings.api_public:
        return None
    tokens = [token for each in (settings.api_tokens or "").split(",") if (token := each.strip())]
    if not tokens:
        raise UsageError(
            "The API has no token, so nobody could use it. Set MYOR_API_TOKENS to one or more, separated by commas "
            "(`openssl rand -hex 32` makes one), or set MYOR_API_PUBLIC=true to let anyone read."
        )
    return tokens


class TokenCheck:
    """Wraps the whole application, so that no route can be added without the check."""

    def __init__(self, app: ASGIApp, reader: StoreReader, tokens: Sequence[str] | None) -> None:
        self._app, self._reader = app, reader
        self._digests = None if tokens is None else [_digest(token.encode()) for token in tokens]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def marking(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["X-Content-Type-Options"] = "nosniff"
                if self._reader.rehearsal is not None:
                    headers[REHEARSAL_HEADER] = as_text(self._reader.rehearsal)
            await send(message)

        if scope["type"] == "lifespan" or scope["path"] == OPEN_PATH or self._admits(Headers(scope=scope)):
            await self._app(scope, receive, marking)
            return
        # A browser cannot send a bearer token, but it asks its user for a password when challenged so.
        scheme = "Bearer" if scope["path"].startswith(_FOR_PROGRAMS) else "Basic"
        refusal = ApiError(HTTPStatus.UNAUTHORIZED, "Send a valid token, as `Authorization: Bearer TOKEN`.")
        response = refusal.response(self._reader.rehearsal, {"WWW-Authenticate": f'{scheme} realm="myor"'})
        await response(scope, receive, marking)

    def _admits(self, headers: Headers) -> bool:
        if self._digests is None:
            return True
        offered = _digest(_offered_token(headers.get("Authorization", "")))
        # Every digest is compared, and all have one length, so the time taken reveals nothing about a token.
        return sum(hmac.compare_digest(offered, each) for each in self._digests) > 0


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
