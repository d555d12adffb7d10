"""The console as a FastAPI app, for the plugin to mount."""

from collections.abc import Awaitable, Callable

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.types import Receive, Scope, Send

from myor.console.access import Forbidden, is_cross_site, require_login
from myor.console.airflow_api import SERVER, AirflowRefused
from myor.console.pages import book, consumers, day, forms, report, shared, today
from myor.console.rendering import respond
from myor.errors import MyorError, StoreError
from myor.store.published.history import HistoryCache
from myor.web.rendering import SECURITY_HEADERS, problem, static_files

_STATIC = static_files("myor.console")


class _Console(FastAPI):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope[SERVER] = scope.get("app")  # still the server that this is mounted in
        await super().__call__(scope, receive, send)


def create_app() -> FastAPI:
    # Airflow leaves a plugin's routes open to anyone unless they ask for the user.
    app = _Console(dependencies=[Depends(require_login)], docs_url=None, redoc_url=None, openapi_url=None)
    app.state.histories = HistoryCache()
    for page in (today, shared, day, book, report, consumers, forms):
        app.include_router(page.router)
    app.get("/static/{name}")(_static_file)
    app.middleware("http")(_guard)
    for kind in (MyorError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _problem)
    return app


def _static_file(name: str) -> Response:
    """A route and not a mount, because a mount would not ask for the login."""
    if name not in _STATIC:
        raise HTTPException(404)
    return Response(
        _STATIC[name].body, 200, {"Cache-Control": "private, max-age=600"}, _STATIC[name].media_type
    )


async def _guard(request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
    if request.method not in ("GET", "HEAD") and is_cross_site(request):
        refusal = Forbidden("That request did not come from the console's own page, so nothing was done.")
        response = _problem(request, refusal)
    else:
        response = await call_next(request)
    response.headers.update(SECURITY_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def _problem(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        # Plain text, because these can reach a visitor who has not logged in.
        unknown = error.status_code in (401, 403) and not isinstance(error, Forbidden)
        text = "Log in to Airflow to see this page." if unknown else error.detail
        return Response(text, error.status_code, media_type="text/plain")
    if isinstance(error, RequestValidationError):
        faults = (f"{fault['loc'][-1]}: {fault['msg']}." for fault in error.errors())
        return respond(request, None, problem(400, "That address is not understood", " ".join(faults)))
    if isinstance(error, StoreError):
        return respond(request, None, problem(503, "The database cannot be read", str(error)))
    title = "Nothing was done" if request.method == "POST" else "That cannot be shown"
    status = error.status if isinstance(error, AirflowRefused) else 400
    return respond(request, None, problem(status, title, str(error)))
