"""The console as a FastAPI app, for the plugin to mount."""

from collections.abc import Awaitable, Callable
from pathlib import Path

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from starlette.exceptions import HTTPException
from starlette.types import Receive, Scope, Send

from myor.console.access import Forbidden, is_cross_site, require_login
from myor.console.airflow_api import SERVER, AirflowRefused
from myor.console.pages import calculator, day, forms, history, report, today
from myor.console.rendering import render_problem
from myor.errors import MyorError, StoreError

STATIC = Path(__file__).with_name("static")

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'self'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # a stricter one would blank the Origin of the console's own forms
}


class _Console(FastAPI):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope[SERVER] = scope.get("app")  # still the server that this is mounted in
        await super().__call__(scope, receive, send)


def create_app() -> FastAPI:
    # Airflow leaves a plugin's routes open to anyone unless they ask for the user.
    app = _Console(dependencies=[Depends(require_login)], docs_url=None, redoc_url=None, openapi_url=None)
    for page in (today, history, day, calculator, report, forms):
        app.include_router(page.router)
    app.get("/static/{name}")(_static_file)
    app.middleware("http")(_guard)
    for kind in (MyorError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _problem)
    return app


def _static_file(name: str) -> FileResponse:
    """A route and not a mount, because a mount would not ask for the login."""
    for path in STATIC.rglob("*.*"):
        if path.name == name:
            return FileResponse(path, headers={"Cache-Control": "private, max-age=600"})
    raise HTTPException(404)


async def _guard(request: Request, respond: Callable[[Request], Awaitable[Response]]) -> Response:
    if request.method not in ("GET", "HEAD") and is_cross_site(request):
        refusal = Forbidden("That request did not come from the console's own page, so nothing was done.")
        response = _problem(request, refusal)
    else:
        response = await respond(request)
    response.headers.update(_HEADERS)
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
        return render_problem(request, 400, "That address is not understood", " ".join(faults))
    if isinstance(error, StoreError):
        return render_problem(request, 503, "The database cannot be read", str(error))
    title = "Nothing was done" if request.method == "POST" else "That cannot be shown"
    return render_problem(
        request, error.status if isinstance(error, AirflowRefused) else 400, title, str(error)
    )
