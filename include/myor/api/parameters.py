"""How query parameters are read. One that is unknown or repeated is refused, because ignoring it would mislead."""

import re
from collections import Counter
from datetime import date, datetime
from typing import Annotated

from fastapi import Path, Request
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from myor.api.replies import ApiError, Format
from myor.rates.calendar import PLAUSIBLE_YEARS
from myor.rates.kuala_lumpur import ZONE, as_moment

MAX_ROWS = 20_000
REPEATABLE = {"principal"}

# An unescaped + arrives as a space.
_SPACED_OFFSET = re.compile(r"(?<=:[0-9]{2})((?:\.[0-9]+)?) (?=[0-9]{2}(:?[0-9]{2})?$)")


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise ValueError("write a date as YYYY-MM-DD") from None
    _check_year(day)
    return day


def _parse_moment(text: str) -> datetime:
    try:
        moment = as_moment(_SPACED_OFFSET.sub(r"\1+", text))
    except ValueError:
        raise ValueError("write a date, or a time such as 2026-10-15T14:00+08:00") from None
    _check_year(moment)
    # Postgres knows no offset of 16 hours or more, so it is given the same moment in our zone.
    return moment.astimezone(ZONE)


def _check_year(day: date) -> None:
    if day.year not in PLAUSIBLE_YEARS:
        raise ValueError(f"give a date in the years {PLAUSIBLE_YEARS[0]} to {PLAUSIBLE_YEARS[-1]}")


Day = Annotated[date, BeforeValidator(parse_day)]
Moment = Annotated[datetime, BeforeValidator(_parse_moment)]
BenchmarkName = Annotated[
    str, Path(description="MYOR or MYOR-i, in any case. ISDA's name MYR-MYOR works too.", examples=["MYOR"])
]


class Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Formatted(Parameters):
    format: Format = Field("json", description="CSV has the same columns.")


class Span(Formatted):
    first: Day | None = Field(None, alias="from", description="The first date.", examples=["2026-10-01"])
    last: Day | None = Field(None, alias="to", description="The last date, which is included.")

    def check_order(self) -> None:
        if self.first and self.last and self.first > self.last:
            raise ApiError.of("from", f"{self.first} is after to, {self.last}. Swap the dates.")


class Paged(Span):
    limit: int | None = Field(
        None, ge=1, le=MAX_ROWS, description=f"Rows to a page. By default {MAX_ROWS:,}."
    )
    page: str | None = Field(
        None, max_length=200, description="Where to go on from. Follow `next`, which sets it."
    )


class AsOf(Parameters):
    as_of: Moment | None = Field(
        None,
        description="As it stood at this moment. A date is its end, and a time without an offset is Kuala Lumpur's.",
    )


async def refuse_repeats(request: Request) -> None:
    for name, count in Counter(name for name, _ in request.query_params.multi_items()).items():
        if count > 1 and name not in REPEATABLE:
            raise ApiError.of(name, "give it once.")
