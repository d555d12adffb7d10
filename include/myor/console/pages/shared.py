"""The web pages inside the console. The console's templates extend theirs with what only operators see."""

from collections.abc import Callable

from fastapi import APIRouter, Request, Response

from myor.console.rendering import page_request, reading, respond
from myor.store import declared_days
from myor.web.routes import ROUTES

router = APIRouter()


def _endpoint(path: str) -> Callable[[Request], Response]:
    def shared_page(request: Request) -> Response:
        with reading() as store:
            shown = ROUTES[path](page_request(request, store))
            declared = declared_days.entries(store) if path == "/calendar" else {}
            return respond(request, store, shown, inbox=store.settings.inbox, declared=declared)

    return shared_page


for each in ROUTES.keys() - {"/"}:
    router.add_api_route(each, _endpoint(each))
