"""The coming holidays, and how sure each is."""

from datetime import date

from fastapi import APIRouter, Request, Response

from myor.console.rendering import reading, render
from myor.oversight.status import calendar_listing

router = APIRouter()


@router.get("/calendar")
def calendar(request: Request) -> Response:
    with reading() as store:
        today = store.settings.clock().date()
        return render(
            request, store, "calendar.html", days=calendar_listing(store, today, date(today.year + 1, 12, 31))
        )
