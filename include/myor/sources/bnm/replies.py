"""Reads BNM's replies strictly: one cell that is not understood makes the whole reply unusable."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Literal

from lxml import etree, html

from myor.document import Document
from myor.errors import ReplyNotUnderstood
from myor.rates.calendar import SATURDAY
from myor.rates.definitions import Benchmark

Source = Literal["bnm_api", "bnm_portal"]

SOURCE_NAMES: Mapping[str, str] = {"bnm_api": "BNM's API", "bnm_portal": "BNM's portal"}
FIGURE_FIELDS = {"index": "index", "1M": "average_1m", "3M": "average_3m", "6M": "average_6m"}
PORTAL_HEADINGS = {
    "reference_date": "Reference Date",
    "publication_date": "Publication Date",
    "reference_rate": "Reference Rate",
    "aggregate_volume": "Aggregate Volume (MYR Mil)",
    "index": "Index",
    "average_1m": "1M Average",
    "average_3m": "3M Average",
    "average_6m": "6M Average",
}

_BLANKS = {"", "-", "–", "n/a"}
_NUMBER = re.compile(r"-?([0-9]{1,15}|[1-9][0-9]{0,2}(,[0-9]{3}){1,4})(\.[0-9]{1,18})?")
_DAY_FIRST = re.compile(r"([0-9]{2})/([0-9]{2})/([0-9]{4})")


@dataclass(frozen=True)
class BnmRow:
    """What one source says of one reference date. `figures` are BNM's own index and averages."""

    source: Source
    reference_date: date
    rate: Decimal
    reply: Document
    publication_date: date | None = None
    volume: Decimal | None = None
    figures: Mapping[str, Decimal] = field(default_factory=dict)


def parse_reply(source: Source, benchmark: Benchmark, reply: Document) -> dict[date, BnmRow]:
    """The reply's rates by reference date. A row with a blank rate is no rate."""
    observations: dict[date, BnmRow] = {}
    for row in _api_rows(reply) if source == "bnm_api" else _portal_rows(reply):
        if not isinstance(row, Mapping) or not {"reference_date", "reference_rate"} <= row.keys():
            raise ReplyNotUnderstood("a row has no reference date or no reference rate")
        rate = _number(row, "reference_rate")
        if rate is None:
            continue
        day, volume = _date(row, "reference_date"), _number(row, "aggregate_volume")
        published = _date(row, "publication_date")
        if day is None or day.weekday() >= SATURDAY or (published and published <= day):
            raise ReplyNotUnderstood(f"a rate is dated {day}, and published on {published}")
        if fault := benchmark.rate_fault(rate):
            raise ReplyNotUnderstood(f"on {day}, {fault}")
        if volume is not None and volume < 0:
            raise ReplyNotUnderstood(f"the volume on {day} is {volume}")
        if day in observations and observations[day].rate != rate:
            raise ReplyNotUnderstood(f"it gives both {observations[day].rate} and {rate} for {day}")
        figures = {
            name: value for name, key in FIGURE_FIELDS.items() if (value := _number(row, key)) is not None
        }
        observations[day] = BnmRow(source, day, rate, reply, published, volume, figures)
    return observations


def _api_rows(reply: Document) -> Iterable[object]:
    try:
        data = json.loads(reply.body, parse_float=str, parse_int=str)["data"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ReplyNotUnderstood(f"it is not JSON with `data`: {reply.body[:60]!r}") from None
    return data if isinstance(data, list) else [data]


def _portal_rows(reply: Document) -> Iterable[Mapping[str, str]]:
    try:
        tables = html.document_fromstring(reply.body.decode("utf-8", "replace")).iter("table")
    except (etree.ParserError, ValueError):
        raise ReplyNotUnderstood("it is not an HTML page") from None
    if reply.body.lower().count(b"<table") > reply.body.lower().count(b"</table"):
        raise ReplyNotUnderstood("the page ends inside a table")
    fields_by_heading = {_heading(heading): name for name, heading in PORTAL_HEADINGS.items()}
    for table in tables:
        fields = [fields_by_heading.get(_heading(_text(cell))) for cell in table.iter("th")]
        if {"reference_date", "reference_rate"} <= set(fields):
            break
    else:
        raise ReplyNotUnderstood("the page has no table with a Reference Date and a Reference Rate")
    for row in table.iter("tr"):
        cells = [_text(cell) for cell in row.iter("td")]
        if len(cells) == len(fields):
            yield {name: cell for name, cell in zip(fields, cells, strict=True) if name}
        elif len(cells) > 1:  # one cell across the table is a notice, such as "No data available"
            raise ReplyNotUnderstood(f"a row has {len(cells)} cells under {len(fields)} headings")


def _text(element: etree._Element) -> str:
    return " ".join("".join(map(str, element.itertext())).split())


def _heading(text: str) -> str:
    return re.sub(r"\(.*?\)|\W", "", text).casefold()


def _cell(row: Mapping[str, object], name: str) -> str | None:
    text = str(row.get(name) if row.get(name) is not None else "").strip()
    return None if text.casefold() in _BLANKS else text


def _number(row: Mapping[str, object], name: str) -> Decimal | None:
    text = _cell(row, name)
    if text is not None and not _NUMBER.fullmatch(text):
        raise ReplyNotUnderstood(f"the {name} {text[:40]!r} is not a number")
    return None if text is None else Decimal(text.replace(",", ""))


def _date(row: Mapping[str, object], name: str) -> date | None:
    text = _cell(row, name)
    if text is None:
        return None
    try:
        return date.fromisoformat(_DAY_FIRST.sub(r"\3-\2-\1", text))
    except ValueError:
        raise ReplyNotUnderstood(f"the {name} {text[:40]!r} is not a date") from None
