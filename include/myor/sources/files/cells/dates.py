"""Dates as people write them, in English or Malay."""

import re
from datetime import date, timedelta

from myor.rates.calendar import PLAUSIBLE_YEARS
from myor.sources.files.grid import SPREADSHEET_EPOCH, Number
from myor.sources.files.options import DateOrder

MONTH_NAMES = (
    "january januari jan",
    "february februari feb",
    "march mac mar",
    "april apr",
    "may mei",
    "june jun",
    "july julai jul",
    "august ogos ogo aug",
    "september sept sep",
    "october oktober oct okt",
    "november nov",
    "december disember dec dis",
)
MONTHS = {name: month for month, names in enumerate(MONTH_NAMES, 1) for name in names.split()}

WEEKDAY = re.compile(
    r"\b((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|isnin|selasa|rabu|khamis|jumaat|sabtu|ahad)\b"
)
TIME = re.compile(
    r"(?:t|,? +)(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?:[ap]\.?m\.?)? ?"
    r"(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th|hb)\b( of\b)?")
PARTS = re.compile(r"[0-9]+|[a-z]+|[^-/.,' ()年月日]")
SERIAL = re.compile(r"[0-9]{5}([.,][0-9]+)?")

SERIALS = range(25_569, 73_051)  # 1970 to 2099
FIRST_SHORT_YEAR = 1980

Readings = dict[DateOrder, date]


def date_readings(cell: str | Number) -> Readings:
    """The date that a tidy cell means under each order. An order that makes no date of it is left out."""
    if isinstance(cell, Number):
        return {} if cell.unit else _readings(str(cell), cell.epoch)
    return _readings(cell.lower(), SPREADSHEET_EPOCH) if len(cell) < 60 else {}


def _readings(text: str, epoch: date) -> Readings:
    if SERIAL.fullmatch(text):
        serial = int(text[:5])
        return dict.fromkeys(DateOrder, epoch + timedelta(serial)) if serial in SERIALS else {}
    if time := TIME.search(text):
        # 16:00 UTC is already tomorrow in Kuala Lumpur, so such a time does not say which day is meant.
        if time["zone"] and not time["zone"].startswith("+08") and time["clock"].strip("0:.,"):
            return {}
        text = text[: time.start()]
    parts = PARTS.findall(ORDINAL.sub("", WEEKDAY.sub("", text)))
    if len(parts) == 1 and len(digits := parts[0]) == 8:
        if year_first := _date(digits[:4], digits[4:6], digits[6:]):
            return dict.fromkeys(DateOrder, year_first)
        parts = [digits[:2], digits[2:4], digits[4:]]
    if len(parts) != 3:
        return {}
    first, second, third = parts
    dmy, mdy, ymd = _date(third, second, first), _date(third, first, second), _date(first, second, third)
    if first in MONTHS:
        dmy = ymd = mdy
    elif len(first) == 4:
        dmy = mdy = ymd
    elif second in MONTHS:
        mdy, ymd = dmy, ymd or dmy
    readings = {DateOrder.DMY: dmy, DateOrder.MDY: mdy, DateOrder.YMD: ymd}
    return {order: day for order, day in readings.items() if day}


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2 or (len(month) > 2 and month not in MONTHS):
        return None
    try:
        number = int(year)
        if len(year) == 2:
            number = FIRST_SHORT_YEAR + (number - FIRST_SHORT_YEAR) % 100
        return date(number, MONTHS.get(month) or int(month), int(day)) if number in PLAUSIBLE_YEARS else None
    except ValueError:
        return None
