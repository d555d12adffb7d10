"""The page at /docs, made from the OpenAPI document. It loads nothing, so it works with no way out to the internet."""

import json
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

Json = Mapping[str, Any]


def page(openapi: Json, notice: str) -> str:
    routes = {path: methods["get"] for path, methods in openapi["paths"].items()}
    template = Template(files(__package__).joinpath("documentation.html").read_text("utf-8"))
    return template.substitute(
        title=escape(openapi["info"]["title"]),
        notice=escape(notice),
        introduction="".join(
            f"<p>{_prose(each)}</p>" for each in openapi["info"]["description"].split("\n\n")
        ),
        contents="".join(
            f'<a href="#{each["operationId"]}">{escape(path)}</a>' for path, each in routes.items()
        ),
        routes="".join(_route(path, each) for path, each in routes.items()),
    )


def _route(path: str, operation: Json) -> str:
    rows = "".join(map(_parameter, operation.get("parameters", ())))
    example = next(
        each["example"] for each in operation["responses"]["200"]["content"].values() if "example" in each
    )
    shown = example if isinstance(example, str) else json.dumps(example, indent=2)
    return (
        f'<section id="{operation["operationId"]}"><h2>GET {escape(path)}</h2><p>{_prose(operation["description"])}</p>'
        f'<form data-path="{escape(path)}"><table>{rows}</table><button>Send</button><output></output></form>'
        f"<details><summary>Example reply</summary><pre>{escape(shown)}</pre></details></section>"
    )


def _parameter(parameter: Json) -> str:
    schema = parameter["schema"]
    kind = schema.get("anyOf", [schema])[0]
    limits = [" | ".join(kind["enum"])] if "enum" in kind else [kind.get("format", kind["type"])]
    if "maximum" in kind:
        limits.append(f"{kind['minimum']:,.0f} to {kind['maximum']:,.0f}")
    if parameter.get("required"):
        limits.append("required")
    name, value = escape(parameter["name"]), escape(str(schema.get("examples", [""])[0]))
    return (
        f'<tr><th>{name}</th><td><input name="{name}" aria-label="{name}" value="{value}"></td>'
        f"<td>{_prose(parameter['description'])} <small>{escape(', '.join(limits))}</small></td></tr>"
    )


def _prose(text: str) -> str:
    """Text between backticks is code."""
    parts = escape(text).split("`")
    return "".join(f"<code>{part}</code>" if at % 2 else part for at, part in enumerate(parts))
