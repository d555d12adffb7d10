"""Turns a page into bytes: the templates, their filters, and the static files."""

import html
import mimetypes
import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, PrefixLoader, StrictUndefined
from markupsafe import Markup, escape

from myor.formatting import Row, as_text
from myor.store.database import Store
from myor.store.published.versions import publishers_notice
from myor.web.page import File, Page

SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'self'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # a stricter one would blank the Origin of the console's own forms
}

_ORIGINS = {
    "bnm_api": "from BNM's API",
    "bnm_portal": "from BNM's portal",
    "file": "from a file",
    "manual": "entered by hand",
    "carried_forward": "carried forward",
}
# One of these would make a whole feed unreadable, and XML has no way to escape it.
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def templates(*overriding: BaseLoader) -> Environment:
    """A template of an `overriding` loader replaces ours of that name, and may extend it as web/NAME."""
    ours = PackageLoader("myor.web")
    environment = Environment(
        loader=ChoiceLoader([*overriding, ours, PrefixLoader({"web": ours})]),
        autoescape=True,
        auto_reload=False,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, str) else as_text(value),
    )
    environment.filters.update(code=_with_code, moment=_moment, grouped=_grouped, cells=_cells)
    environment.filters.update(origin=_ORIGINS.get, vars=vars)
    environment.policies["json.dumps_kwargs"] = {}  # keep the tenors in their own order
    return environment


def rendered(environment: Environment, store: Store | None, page: Page, **places: Any) -> File:
    """`places` has `root`, the address of the pages. There is no store where a page reports that it is away."""
    shared = {
        "rehearsal": bool(store and store.rehearsal),
        "notice": publishers_notice(store) if store else "",
        "benchmarks": [each.name for each in store.settings.published_benchmarks()] if store else [],
    }
    text = environment.get_template(page.template).render({**shared, **places, **page.context})
    if page.template.endswith(".atom"):
        return File(_NOT_IN_XML.sub(" ", text).encode(), "application/atom+xml")
    return File(text.encode(), "text/html")


def problem(status: int, title: str, message: str) -> Page:
    return Page("problem.html", {"title": title, "message": message}, status)


def static_files(*packages: str) -> Mapping[str, File]:
    """Ours and those of the other packages, by name."""
    paths = (
        path for each in ("myor.web", *packages) for path in Path(str(files(each)), "static").rglob("*.*")
    )
    return {
        path.name: File(path.read_bytes(), mimetypes.guess_type(path)[0] or "text/plain") for path in paths
    }


def _with_code(text: str) -> Markup:
    """Escapes a message, and sets what it has in backticks as code."""
    parts = str(text).split("`")
    return Markup().join(
        Markup("<code>{}</code>").format(part) if at % 2 else escape(part) for at, part in enumerate(parts)
    )


def _cells(row: Row, columns: Iterable[str]) -> Markup:
    """A row's cells at once, because a template's own loop is too slow for five years of days."""
    return Markup("".join(f"<td>{html.escape(as_text(row.get(column)))}</td>" for column in columns))


def _moment(moment: datetime, today: date | None = None) -> str:
    return f"{moment:%H:%M}" if moment.date() == today else f"{moment:%a %Y-%m-%d %H:%M}"


def _grouped(number: Decimal | int | None) -> str:
    return "" if number is None else f"{Decimal(number):,f}"
