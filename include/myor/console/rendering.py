"""What every page shares: the read-only store, the templates, and downloads."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from markdown_it import MarkdownIt
from markupsafe import Markup, escape
from pydantic import BeforeValidator

from myor import dag_names
from myor.console.actions import dag_of
from myor.formatting import Row, as_text, csv_text
from myor.orchestration.runtime import airflow_settings
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.store.database import Store, connect

_ORIGINS = {
    "bnm_api": "from BNM's API",
    "bnm_portal": "from BNM's portal",
    "file": "from a file",
    "manual": "entered by hand",
    "carried_forward": "carried forward",
}

# No HTML, links or images: a preview quotes what people typed.
_MARKDOWN = MarkdownIt("zero").enable(["table", "list", "escape"])

# A form sends an empty field as an empty string.
OptionalDate = Annotated[date | None, BeforeValidator(lambda value: value or None)]


@dataclass(frozen=True)
class Chart:
    """Figures stay text here too. The browser makes numbers of them only to draw."""

    title: str
    dates: list[str]
    series: dict[str, list[str]]

    @classmethod
    def of(cls, title: str, rows: Sequence[Row], columns: Iterable[str]) -> "Chart":
        series = {column: [as_text(row.get(column)) for row in rows] for column in columns}
        return cls(title, [str(row["publication_date"]) for row in rows], series)


def _with_code(text: str) -> Markup:
    """Escapes a message, and sets what it has in backticks as code."""
    parts = str(text).split("`")
    return Markup().join(
        Markup("<code>{}</code>").format(part) if at % 2 else escape(part) for at, part in enumerate(parts)
    )


def _moment(moment: datetime, today: date | None = None) -> str:
    return f"{moment:%H:%M}" if moment.date() == today else f"{moment:%a %Y-%m-%d %H:%M}"


def duration(seconds: float) -> str:
    hours, minutes = divmod(int(abs(seconds)) // 60, 60)
    if hours >= 48:
        return f"{hours // 24} days"
    return f"{hours} h {minutes} min" if hours else f"{minutes} min" if minutes else f"{int(abs(seconds))} s"


def _grouped(number: Decimal | None) -> str:
    return "" if number is None else f"{number:,f}"


_templates = Environment(
    loader=PackageLoader("myor.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: value if isinstance(value, str) else as_text(value),
)
_templates.filters.update(code=_with_code, moment=_moment, grouped=_grouped, origin=_ORIGINS.get, vars=vars)
_templates.filters.update(
    duration=duration,
    markdown=lambda text: Markup(_MARKDOWN.render(text)),
    source=SOURCE_NAMES.get,
)
_templates.globals.update(dags=dag_names, dag_of=dag_of)
_templates.policies["json.dumps_kwargs"] = {}  # keep the tenors in their own order


@contextmanager
def reading() -> Iterator[Store]:
    """Postgres itself refuses a write on this connection."""
    with connect(airflow_settings(), read_only=True) as store, store.snapshot():
        yield store


def render(request: Request, store: Store, template: str, **context: Any) -> HTMLResponse:
    benchmarks = [each.name for each in store.settings.published_benchmarks()]
    shared = {"rehearsal": store.rehearsal, "terms_of_use": store.settings.notice, "benchmarks": benchmarks}
    return _page(request, template, 200, visitor=request.state.visitor, **shared, **context)


def render_problem(request: Request, status: int, title: str, message: str) -> HTMLResponse:
    return _page(request, "problem.html", status, rehearsal=False, title=title, message=message)


def _page(request: Request, template: str, status: int = 200, **context: Any) -> HTMLResponse:
    places = {
        "root": request.scope["root_path"],
        "airflow": airflow_root(request),
        "query": request.url.query,
    }
    return HTMLResponse(_templates.get_template(template).render(**places, **context), status)


def airflow_root(request: Request) -> str:
    return str(request.scope["root_path"]).rpartition("/")[0]


def download(name: str, body: bytes) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(body, media_type="application/octet-stream", headers=headers)


def csv_download(store: Store, name: str, columns: Sequence[str], rows: Iterable[Row]) -> Response:
    marked = ({**row, "rehearsal": store.rehearsal} for row in rows)
    return download(name, csv_text([*columns, "rehearsal"], marked).encode())
