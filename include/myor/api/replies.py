"""The forms of a reply: JSON with decimals as strings, CSV, and an error."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from http import HTTPStatus
from typing import Literal

from fastapi import Request, Response

from myor.formatting import Row, as_text, csv_text
from myor.store.database import Store
from myor.store.published.versions import notice

REHEARSAL_HEADER = "X-Myor-Rehearsal"

Format = Literal["json", "csv"]


class ApiError(Exception):
    """A request that cannot be answered. The message names the parameter at fault, if one is."""

    def __init__(self, status: int, message: str, parameter: str | None = None) -> None:
        super().__init__(message)
        self.status, self.parameter = status, parameter

    @classmethod
    def of(cls, parameter: str, fault: str) -> "ApiError":
        return cls(HTTPStatus.BAD_REQUEST, f"{parameter}: {fault}", parameter)

    def response(self, rehearsal: bool | None, headers: Mapping[str, str] | None = None) -> Response:
        body = {"error": str(self), "parameter": self.parameter, "rehearsal": rehearsal}
        return Response(
            _json(body), self.status, {"Cache-Control": "no-store", **(headers or {})}, "application/json"
        )


@dataclass(frozen=True)
class Reply:
    """Rendered once, for all the requests that shared the read."""

    body: bytes
    media_type: str
    headers: Mapping[str, str] = field(default_factory=dict)
    status: int = HTTPStatus.OK

    @cached_property
    def etag(self) -> str:
        return f'"{hashlib.sha256(self.body).hexdigest()[:32]}"'

    def response(self, request: Request) -> Response:
        # A cache may keep a figure, but must ask before each use, because it may have been revised.
        headers = {"ETag": self.etag, "Cache-Control": "private, no-cache", **self.headers}
        held = {tag.strip().removeprefix("W/") for tag in request.headers.get("If-None-Match", "").split(",")}
        if self.status == HTTPStatus.OK and held & {self.etag, "*"}:
            return Response(status_code=HTTPStatus.NOT_MODIFIED, headers=headers)
        return Response(self.body, self.status, headers, self.media_type)


def document(store: Store, data: object, **extra_fields: object) -> Reply:
    body = {"data": data, **extra_fields, "rehearsal": store.rehearsal, "notice": notice(store)}
    return Reply(_json(body), "application/json")


def one(store: Store, row: Row, format: Format, **extra_fields: object) -> Reply:
    return _csv(list(row), [row]) if format == "csv" else document(store, row, **extra_fields)


def many(
    store: Store,
    columns: Sequence[str],
    rows: Sequence[Row],
    format: Format,
    next_page: str | None = None,
    **extra_fields: object,
) -> Reply:
    reply = _csv(columns, rows) if format == "csv" else document(store, rows, next=next_page, **extra_fields)
    return Reply(reply.body, reply.media_type, {"Link": f'<{next_page}>; rel="next"'} if next_page else {})


def _csv(columns: Sequence[str], rows: Sequence[Row]) -> Reply:
    return Reply(csv_text(columns, rows).encode(), "text/csv")


def _json(body: object) -> bytes:
    return (json.dumps(body, default=as_text) + "\n").encode()
