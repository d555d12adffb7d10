"""A year of Kuala Lumpur's business days, and how certain each holiday is."""

from pydantic import Field

from myor.rates.calendar import PLAUSIBLE_YEARS, SATURDAY
from myor.store.published import figures, versions
from myor.web.page import Page, PageQuery, PageRequest


class CalendarQuery(PageQuery):
    year: int | None = Field(None, ge=PLAUSIBLE_YEARS[0], le=PLAUSIBLE_YEARS[-1])


def calendar(request: PageRequest) -> Page:
    today = versions.clock(request.store).date()
    year = request.query(CalendarQuery).year or today.year
    days = figures.calendar_days(request.store, year)
    listed = {
        each["date"]: each
        for each in days
        if each["date"].weekday() < SATURDAY and (each["name"] or each["certainty"] == "declared")
    }
    return Page("calendar.html", {"year": year, "today": today, "days": days, "listed": listed})
