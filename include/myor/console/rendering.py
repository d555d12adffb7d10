"""What the console's pages share: the read-only store, and the web pages' templates with the operators' additions."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Annotated, Any

from fastapi import Request, Response
from jinja2 import PackageLoader
from markdown_it import MarkdownIt
from markupsafe import Markup
from pydantic import BeforeValidator

from myor import dag_names
from myor.console.actions import dag_of
from myor.orchestration.runtime import airflow_settings
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.store.database import Store, connect
from myor.store.published.reader import read_only_snapshot
from myor.web.page import File, Page, PageRequest
from myor.web.rendering import rendered, templates

# No HTML, links or images: a preview quotes what people typed.
_MARKDOWN = MarkdownIt("zero").enable(["table", "list", "escape"])

# A form sends an empty field as an empty string.
OptionalDate = Annotated[date | None, BeforeValidator(lambda value: value or None)]


def duration(seconds: float) -> str:
    hours, minutes = divmod(int(abs(seconds)) // 60, 60)
    if hours >= 48:
        return f"{hours // 24} days"
    return f"{hours} h {minutes} min" if hours else f"{minutes} min" if minutes else f"{int(abs(seconds))} s"


_templates = templates(PackageLoader("myor.console"))
_templates.filters.update(
    duration=duration, markdown=lambda text: Markup(_MARKDOWN.render(text)), source=SOURCE_NAMES.get
)
# `day_pages` makes the shared pages link to each day's versions, which name operators.
_templates.globals.update(dags=dag_names, dag_of=dag_of, day_pages=True)


@contextmanager
def reading() -> Iterator[Store]:
    """Postgres itself refuses a write on this connection."""
    with (
        connect(airflow_settings(), read_only=True) as opened,
        read_only_snapshot(opened.connection, opened.settings) as store,
    ):
        yield store


def page_request(request: Request, store: Store) -> PageRequest:
    return PageRequest(store, request.query_params.multi_items(), request.app.state.histories)


def render(request: Request, store: Store, template: str, **context: Any) -> Response:
    return respond(request, store, Page(template, context))


def respond(request: Request, store: Store | None, shown: Page | File, **additions: Any) -> Response:
    if isinstance(shown, File):
        return Response(shown.body, headers=shown.headers, media_type=shown.media_type)
    places = {
        "root": request.scope["root_path"],
        "airflow": airflow_root(request),
        "query": request.url.query,
    }
    visitor = getattr(request.state, "visitor", None)
    file = rendered(_templates, store, shown, visitor=visitor, **places, **additions)
    return Response(file.body, shown.status, media_type=file.media_type)


def download(name: str, body: bytes) -> Response:
    file = File(body, name=name)
    return Response(body, headers=file.headers, media_type=file.media_type)


def airflow_root(request: Request) -> str:
    return str(request.scope["root_path"]).rpartition("/")[0]
