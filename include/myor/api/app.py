"""Puts the API together, and turns every failure into one form of error reply."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from http import HTTPStatus
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException

from myor.api import documentation
from myor.api.access import DOCS_PATH
from myor.api.long_poll import ChangeWatcher
from myor.api.parameters import MAX_ROWS, refuse_repeats
from myor.api.reader import StoreReader, reader_of
from myor.api.replies import REHEARSAL_HEADER, ApiError
from myor.api.routes import benchmarks, interest, lists, monitoring, pages
from myor.store.published.history import HistoryCache
from myor.store.published.versions import notice
from myor.version import VERSION

_DESCRIPTION = f"""\
Malaysia's overnight-rate benchmarks, MYOR and MYOR-i, and the bond indexes. Send a token as \
`Authorization: Bearer TOKEN`.

Decimals are strings: do not read them as floats. A day's figures are `provisional`, and may be revised, until its \
`final_at`. Never use a reply whose `rehearsal` field or `{REHEARSAL_HEADER}` header is true.

A page has at most {MAX_ROWS:,} rows, and `next` is the address of the one after it. Send a reply's `ETag` in \
`If-None-Match` to get a 304 if nothing has changed."""

_PAGE_POLICY = "default-src 'unsafe-inline'; connect-src 'self'; img-src data:"


def create_app(reader: StoreReader, watcher: ChangeWatcher) -> FastAPI:
    """Without the check of tokens, which `TokenCheck` puts around it."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        # So that even the first error reply says whether this is a rehearsal. The database may also start later.
        with suppress(ApiError):
            await reader.read(notice, notice)
        async with watcher.running():
            yield
        reader.close()

    app = FastAPI(
        title="myor",
        version=VERSION,
        description=_DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        default_response_class=Response,
        dependencies=[Depends(refuse_repeats)],
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys(
            (ApiError, RequestValidationError, HTTPException, Exception), _error_response
        ),
    )
    app.state.reader, app.state.watcher, app.state.histories = reader, watcher, HistoryCache()
    for module in (benchmarks, interest, lists, monitoring, pages):
        app.include_router(module.router)
    app.add_api_route(DOCS_PATH, _docs, include_in_schema=False)
    _complete_openapi(app)
    return app


def _complete_openapi(app: FastAPI) -> None:
    """FastAPI does not know of the token, documents an error that we never send, and drops nulls from examples."""
    openapi = app.openapi()
    openapi["components"] = {"securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}}
    openapi["security"] = [{"token": []}]
    for route in app.routes:
        if isinstance(route, APIRoute) and route.include_in_schema:
            responses = {str(status): response for status, response in route.responses.items()}
            openapi["paths"][route.path]["get"]["responses"] = responses


async def _docs(request: Request) -> Response:
    text = await reader_of(request).read(notice, notice, quick=True)
    return HTMLResponse(
        documentation.page(request.app.openapi(), text), headers={"Content-Security-Policy": _PAGE_POLICY}
    )


async def _error_response(request: Request, error: Exception) -> Response:
    headers = {}
    if isinstance(error, ApiError):
        refusal = error
    elif isinstance(error, RequestValidationError):
        faults = [ApiError.of(str(each["loc"][1]), _explained(each)) for each in error.errors()]
        refusal = ApiError(HTTPStatus.BAD_REQUEST, " ".join(map(str, faults)), faults[0].parameter)
    elif isinstance(error, HTTPException):
        refusal = ApiError(
            error.status_code, f"{error.detail}. {DOCS_PATH} lists the routes, which all take GET."
        )
        headers = dict(error.headers or {})
    else:
        refusal = ApiError(HTTPStatus.INTERNAL_SERVER_ERROR, "The server failed. Its log has the cause.")
    if refusal.status == HTTPStatus.SERVICE_UNAVAILABLE:
        headers["Retry-After"] = "1"
    return refusal.response(reader_of(request).rehearsal, headers)


def _explained(fault: dict[str, Any]) -> str:
    if fault["type"] == "extra_forbidden":
        return f"this route has no such parameter. {DOCS_PATH} lists those that it has."
    if fault["type"] == "missing":
        return "this is required."
    text: str = fault["msg"].removeprefix("Value error, ").replace("Input should", "this should")
    return f"{text}."
