"""The web pages, under the same rule of access as the other routes."""

from functools import partial
from http import HTTPStatus

from fastapi import APIRouter, HTTPException, Request, Response

from myor.api.reader import reader_of
from myor.api.replies import ApiError, Reply
from myor.errors import InputError
from myor.store.database import Store
from myor.web import rendering
from myor.web.page import File, Page, PageRequest
from myor.web.routes import ROUTES, View

# More different pages than this would wait for seconds, and would hold up the routes that programs use.
MAX_READS_WAITING = 40

router = APIRouter(include_in_schema=False)

_templates = rendering.templates()
_static = rendering.static_files()


async def _page(view: View, request: Request) -> Response:
    reader, parameters = reader_of(request), request.query_params.multi_items()

    def work(store: Store) -> Reply:
        try:
            return _reply(store, view(PageRequest(store, parameters, request.app.state.histories)))
        except InputError as error:
            return _reply(
                store, rendering.problem(HTTPStatus.BAD_REQUEST, "That cannot be shown", str(error))
            )

    try:
        if reader.waiting >= MAX_READS_WAITING:
            raise ApiError(HTTPStatus.SERVICE_UNAVAILABLE, "The server is busy. Try again in a moment.")
        return await reader.answer(request, work, quick=request.scope["path"] == "/")
    except ApiError as error:
        response = _reply(None, rendering.problem(error.status, "Please try again", str(error))).response(
            request
        )
        response.headers["Retry-After"] = "1"
        return response


def _reply(store: Store | None, shown: Page | File) -> Reply:
    file = shown if isinstance(shown, File) else rendering.rendered(_templates, store, shown, root=".")
    status = shown.status if isinstance(shown, Page) else HTTPStatus.OK
    return Reply(file.body, file.media_type, {**rendering.SECURITY_HEADERS, **file.headers}, status)


@router.get("/static/{name}")
async def _static_file(request: Request, name: str) -> Response:
    if name not in _static:
        raise HTTPException(HTTPStatus.NOT_FOUND)
    return _reply(None, _static[name]).response(request)


for path, view in ROUTES.items():
    router.add_route(path, partial(_page, view), include_in_schema=False)
