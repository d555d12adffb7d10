"""Reads BNM's replies. No figure is guessed: a row that is not understood makes its own date unknown."""

import json
import re
from collections import UserDict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal

from myor.document import Document
from myor.errors import ReplyNotUnderstood
from myor.rates.calendar import PLAUSIBLE_YEARS, SATURDAY, days_between
from myor.rates.definitions import Benchmark
from myor.sources.bnm.html_table import heading_key, read_table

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

_REQUIRED_FIELDS = {"reference_date", "reference_rate"}
_LONGEST_BREAK = timedelta(weeks=1)
_BLANKS = {"", "-", "--", "–", "—", "n/a", "n.a", "n.a."}
_NUMBER = re.compile(r"-?([0-9]{1,15}|[1-9][0-9]{0,2}(,[0-9]{3}){1,4})(\.[0-9]{1,18})?")
_DAY_FIRST = re.compile(r"([0-9]{1,2})/([0-9]{1,2})/([0-9]{4})")
_DATE_LIKE = re.compile(r"\w{1,2}/\w{1,3}/\w{2,4}|\d{4}-\d\d-\d\d|\d\d?[ -](?:[A-Z][a-z]{2,8}|\d\d)[ -]\d{4}")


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


@dataclass
class ParsedReply:
    """The rates by reference date, and why some rows could not be read.

    `unreadable` is by reference date. None stands for a row whose date cannot be told.
    """

    rates: dict[date, BnmRow] = field(default_factory=dict)
    unreadable: dict[date | None, str] = field(default_factory=dict)

    def fault_on(self, day: date) -> str | None:
        """Why the lack of a rate for `day` proves nothing, if an unreadable row may have been its row."""
        return None if day in self.rates else self.unreadable.get(day, self.unreadable.get(None))


def parse_reply(source: Source, benchmark: Benchmark, reply: Document) -> ParsedReply:
    """A row with a blank rate is no rate. A reply with bad rows and no good one is not understood at all."""
    parsed, odd_rows = ParsedReply(), []
    for row in _api_rows(reply) if source == "bnm_api" else _portal_rows(reply):
        day = None
        try:
            if not isinstance(row, Mapping) or not row.keys() >= _REQUIRED_FIELDS:
                raise ReplyNotUnderstood("a row has no reference date or no reference rate")
            day = _date(row, "reference_date")
            if seen := _read_row(source, benchmark, reply, day, row):
                if (earlier := parsed.rates.get(seen.reference_date, seen)).rate != seen.rate:
                    raise ReplyNotUnderstood(f"it gives both {earlier.rate} and {seen.rate}")
                parsed.rates[seen.reference_date] = seen
        except ReplyNotUnderstood as fault:
            # A weekend is a misprint of some other date.
            if day and day.weekday() < SATURDAY:
                parsed.unreadable[day] = f"for {day}, {fault}"
            else:
                odd_rows.append((row, str(fault)))
    parsed.rates = {day: seen for day, seen in parsed.rates.items() if day not in parsed.unreadable}
    for row, why in odd_rows:
        parsed.unreadable |= _possible_dates(row, why, parsed)
    if parsed.unreadable and not parsed.rates:
        raise ReplyNotUnderstood(next(iter(parsed.unreadable.values())))
    return parsed


def _read_row(
    source: Source, benchmark: Benchmark, reply: Document, day: date | None, row: Mapping[str, object]
) -> BnmRow | None:
    if (rate := _number(row, "reference_rate")) is None:
        return None
    volume, published = _number(row, "aggregate_volume"), _date(row, "publication_date")
    if day is None or day.weekday() >= SATURDAY or (published and published <= day):
        raise ReplyNotUnderstood(f"a rate is dated {day}, and published on {published}")
    if fault := benchmark.rate_fault(rate):
        raise ReplyNotUnderstood(fault)
    if volume is not None and volume < 0:
        raise ReplyNotUnderstood(f"the volume is {volume}")
    figures = {name: value for name, key in FIGURE_FIELDS.items() if (value := _number(row, key)) is not None}
    return BnmRow(source, day, rate, reply, published, volume, figures)


def _possible_dates(row: object, why: str, parsed: ParsedReply) -> dict[date | None, str]:
    """The reference dates that a row with no readable reference date may be for."""
    cells = [str(cell) for cell in (row.values() if isinstance(row, Mapping) else [row])]
    if isinstance(row, _OtherRow):
        why = f"the row {' '.join(cells)[:60]!r} does not fit the headings"
    named = [day for cell in cells for text in _DATE_LIKE.findall(cell) if (day := _as_date(text))]
    if not named:
        return {None: why}
    days = set(named)
    if any(map(_as_date, cells)):
        # Its last date may be the publication date, so it may be for any day since the rate before that.
        before = max((day for day in parsed.rates if day < max(named)), default=min(named) - _LONGEST_BREAK)
        days = set(days_between(before, max(named))) if len(days) == 1 or isinstance(row, dict) else days
    return dict.fromkeys(days - parsed.rates.keys(), why)


def _api_rows(reply: Document) -> Iterable[object]:
    try:
        data = json.loads(reply.body, parse_float=str, parse_int=str)["data"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ReplyNotUnderstood(f"it is not JSON with `data`: {reply.body[:60]!r}") from None
    return data if isinstance(data, list) else [data]


class _OtherRow(UserDict[int, str]):
    """A row of the portal that does not fit its headings, by position."""


def _portal_rows(reply: Document) -> Iterable[object]:
    """Notes and totals are left out, unless they may hold a date."""
    by_heading = {heading_key(heading): name for name, heading in PORTAL_HEADINGS.items()}
    table = read_table(reply.body, [heading_key(PORTAL_HEADINGS[name]) for name in _REQUIRED_FIELDS])
    if table is None:
        raise ReplyNotUnderstood("the page has no table with a Reference Date and a Reference Rate")
    fields = [by_heading.get(heading) for heading in table[0]]
    if any(name and fields.count(name) > 1 for name in fields):
        raise ReplyNotUnderstood("two columns of the table have the same heading")
    for cells in table[1]:
        has_a_date = any(map(_DATE_LIKE.search, cells))
        if len(cells) == len(fields):
            if has_a_date or not re.search("[A-Za-z]{3}", " ".join(cells[: fields.index("reference_rate")])):
                yield {name: cell.rstrip(" %") for name, cell in zip(fields, cells, strict=True) if name}
        elif has_a_date:
            yield _OtherRow(enumerate(cells))


def _cell(row: Mapping[str, object], name: str) -> str | None:
    text = str(row.get(name) if row.get(name) is not None else "").strip()
    return None if text.casefold() in _BLANKS else text


def _number(row: Mapping[str, object], name: str) -> Decimal | None:
    if (text := _cell(row, name)) is None:
        return None
    if not _NUMBER.fullmatch(text):
        raise ReplyNotUnderstood(f"the {name} {text[:40]!r} is not a number")
    text = text.replace(",", "")
    # The API prints some numbers as a float's 17 digits, such as 4.2199999999999998 for 4.22.
    if name != "aggregate_volume" and len(text) > 17 and f"{float(text):.17g}" == text:
        text = repr(float(text))
    return Decimal(text)


def _date(row: Mapping[str, object], name: str) -> date | None:
    text = _cell(row, name)
    if text is not None and (day := _as_date(text)) is None:
        raise ReplyNotUnderstood(f"the {name} {text[:40]!r} is not a date")
    return None if text is None else day


def _as_date(text: str) -> date | None:
    with suppress(ValueError):
        found = _DAY_FIRST.fullmatch(text)
        day = date(*map(int, reversed(found.groups()))) if found else date.fromisoformat(text)
        return day if day.year in PLAUSIBLE_YEARS else None
    return None
