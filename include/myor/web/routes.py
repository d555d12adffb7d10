"""The address of each page. All are at one level and link to each other relatively, so they work under any path."""

from collections.abc import Callable

from myor.web import bonds, calculator, calendar, history, revisions, today
from myor.web.page import File, Page, PageRequest

View = Callable[[PageRequest], Page | File]

ROUTES: dict[str, View] = {
    "/": today.today,
    "/history": history.history,
    "/history.csv": history.history_csv,
    "/history.xlsx": history.history_excel,
    "/calculator": calculator.calculator,
    "/calculator.csv": calculator.calculator_csv,
    "/calendar": calendar.calendar,
    "/bonds": bonds.bonds,
    "/bonds.csv": bonds.bonds_csv,
    "/revisions": revisions.revisions,
    "/revisions.atom": revisions.revisions_feed,
}
