"""What a page is given and what it returns. A page is a function, so it does not know which server shows it."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from myor.errors import UsageError
from myor.formatting import Row, as_text, csv_text
from myor.rates.calendar import PLAUSIBLE_YEARS
from myor.store.database import Store
from myor.store.published.history import HistoryCache
from myor.store.published.versions import notice

# A spreadsheet's number is a float, which keeps this many digits.
SPREADSHEET_DIGITS = 15

Day = Annotated[date, Field(ge=date(PLAUSIBLE_YEARS[0], 1, 1), le=date(PLAUSIBLE_YEARS[-1], 12, 31))]


class PageQuery(BaseModel):
    """An unknown parameter is refused, because ignoring it would show other figures than were asked for."""

    model_config = ConfigDict(extra="forbid", frozen=True)


Query = TypeVar("Query", bound=PageQuery)


@dataclass(frozen=True)
class PageRequest:
    """`store` is inside one read-only snapshot."""

    store: Store
    parameters: Sequence[tuple[str, str]]
    histories: HistoryCache

    def query(self, model: type[Query]) -> Query:
        """A form sends an empty field as an empty parameter, which stands for the default."""
        try:
            return model.model_validate({name: text for name, text in self.parameters if text})
        except ValidationError as error:
            faults = (f"Check {str(each['loc'][0])[:60]!r}: {each['msg']}." for each in error.errors())
            raise UsageError(" ".join(faults)) from None


@dataclass(frozen=True)
class Page:
    template: str
    context: Mapping[str, Any]
    status: int = 200


@dataclass(frozen=True)
class File:
    """A file with a `name` is saved by the browser, and one without is used in place."""

    body: bytes = field(repr=False)
    media_type: str = "application/octet-stream"
    name: str | None = None

    @property
    def headers(self) -> dict[str, str]:
        return {"Content-Disposition": f'attachment; filename="{self.name}"'} if self.name else {}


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


def csv_file(store: Store, name: str, columns: Sequence[str], rows: Iterable[Row]) -> File:
    marked = ({**row, "rehearsal": store.rehearsal} for row in rows)
    return File(csv_text([*columns, "rehearsal"], marked).encode(), "text/csv", f"{name}.csv")


def excel_file(store: Store, name: str, columns: Sequence[str], rows: Sequence[Row]) -> File:
    """Dates and numbers are ready to calculate with. A column whose digits a spreadsheet would lose is text."""
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        sheet, marked = book.add_worksheet("figures"), [{**row, "rehearsal": store.rehearsal} for row in rows]
        sheet.write_row(0, 0, [*columns, "rehearsal"], book.add_format({"bold": True}))
        sheet.freeze_panes(1, 1)
        for across, column in enumerate([*columns, "rehearsal"]):
            cells = {down: row[column] for down, row in enumerate(marked, 1) if row.get(column) is not None}
            texts = {down: as_text(cell) for down, cell in cells.items()}
            number_format = _number_format(list(cells.values()))
            style = book.add_format({"num_format": number_format or "@"})
            sheet.set_column(across, across, 2 + max(map(len, [column, *texts.values()])), style)
            for down, cell in cells.items():
                if number_format:
                    sheet.write(down, across, cell, style)
                else:
                    sheet.write_string(down, across, texts[down])
        book.add_worksheet("notice").write_string(0, 0, notice(store))
    media_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
    return File(output.getvalue(), media_type, f"{name}.xlsx")


def _number_format(cells: Sequence[Any]) -> str | None:
    """None for a column that must be text."""
    if all(type(cell) is date for cell in cells):
        return "yyyy-mm-dd"
    if not all(type(cell) in (Decimal, int) for cell in cells):
        return None
    numbers = [Decimal(cell).as_tuple() for cell in cells]
    if max(len(each.digits) for each in numbers) > SPREADSHEET_DIGITS:
        return None
    return f"{0:.{max(-int(each.exponent) for each in numbers)}f}"
