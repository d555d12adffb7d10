"""Numbers as people write them, read straight into decimals."""

import re
from decimal import ROUND_HALF_UP, Context, Decimal

from myor.rates.exact import plain
from myor.sources.files.cells.units import CURRENCY_CODES, Measure, cell_unit
from myor.sources.files.grid import Number
from myor.sources.files.options import DecimalMark

LONGEST = 60

CURRENCY = rf"{CURRENCY_CODES}|US\$|[$€£]"

# Not a bare $, which a spreadsheet may put before any amount.
NAMED_CURRENCY = re.compile(
    rf"(?<![a-z])({CURRENCY_CODES}|US\$)(?=([kmb][a-z]{{0,2}})?(?![a-z]))|[€£]", re.IGNORECASE
)
DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[+-])? ?(?P<currency>{CURRENCY})? ?(?P<inner_sign>-)?"
    rf"(?P<digits>[0-9.,][0-9.,' ]*?)(?P<exponent>E[+-]?[0-9]{{1,2}})?(?P<last_sign>-)?"
    rf" ?(?P<unit>%|[a-z][a-z ]*?)?? ?(?:p\.?a\.?|(?P<last_currency>{CURRENCY}))?(?(open)\))",
    re.IGNORECASE,
)
# How a spreadsheet writes a long number into a CSV file, having dropped its other digits.
SHORTENED = re.compile(r"[1-9][.,][0-9]{4,5}E\+(1[1-9]|[2-9][0-9])")


def _digits_pattern(mark: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<group>[{grouping}' ])(?:[0-9]{{2,3}}(?P=group))*[0-9]{{3}}"
    return re.compile(rf"(?P<whole>[0-9]+|{grouped}|(?=.[0-9]))(?:[{mark}](?P<fraction>[0-9]*))?")


DIGITS = {DecimalMark.POINT: _digits_pattern(".", ","), DecimalMark.COMMA: _digits_pattern(",", ".")}
SPREADSHEET_PRECISION = Context(prec=15, rounding=ROUND_HALF_UP)
EVERY_DIGIT = Context(prec=400)


class StatedPercent(Decimal):
    """A value whose unit was stated, and so cannot be a fraction in disguise."""


class StatedAmount(Decimal):
    """A value that was written with its currency."""

    currency: str


def currency_in(text: str) -> str | None:
    """As it is written there."""
    return found[0] if (found := NAMED_CURRENCY.search(text)) else None


def number_readings(
    cell: str | Number, measure: Measure | None, power: int = 0, wanted_power: int = 0
) -> dict[DecimalMark, Decimal]:
    """The number that a tidy cell means under each mark. A mark that makes no number of it is left out.

    `power` is that of the column's unit. A unit in the cell itself comes first.
    """
    found = None
    if isinstance(cell, Number):
        written = cell.unit
    elif len(cell) <= LONGEST and (found := DRESSED.fullmatch(cell)) and not SHORTENED.fullmatch(cell):
        written = found["unit"] or ""
    else:
        return {}
    unit, percent = cell_unit(written), measure == "rate"
    money = bool(found and (found["currency"] or found["last_currency"]))
    if (written and (unit is None or unit.measure != measure)) or (money and percent):
        return {}
    power = (unit.power if unit else power) - wanted_power
    values = dict.fromkeys(DecimalMark, cell.value) if isinstance(cell, Number) else {}
    if found:
        # No percentage runs into thousands, so there 1,750 can only be 1.75.
        values = _values(found, grouped=not percent or power < 0)
    readings = {}
    for mark, value in values.items():
        text = _plain(value, percent, power)
        readings[mark] = StatedPercent(text) if percent and (unit or power) else Decimal(text)
        if money and (currency := currency_in(str(cell))):
            readings[mark] = amount = StatedAmount(text)
            amount.currency = currency
    return readings


def _values(found: re.Match[str], grouped: bool) -> dict[DecimalMark, Decimal]:
    signs = [found[name] for name in ("open", "sign", "inner_sign", "last_sign") if found[name]]
    minus, values = "-" if signs and signs != ["+"] else "", {}
    for mark, pattern in DIGITS.items():
        digits = pattern.fullmatch(found["digits"])
        if len(signs) < 2 and digits and (not digits["group"] or (grouped and _evenly_grouped(digits))):
            whole = digits["whole"].replace(digits["group"] or " ", "")
            values[mark] = Decimal(f"{minus}{whole}.{digits['fraction'] or ''}{found['exponent'] or ''}")
    return values


def _evenly_grouped(digits: re.Match[str]) -> bool:
    """In threes, or in India's twos. A mix of both is a digit lost."""
    first, *middle, _ = map(len, digits["whole"].split(digits["group"]))
    return set(middle) <= {3} or (set(middle) == {2} and first <= 2)


def _plain(value: Decimal, percent: bool, power: int) -> str:
    """A percentage or a scaled number loses the tail that a program's float left, as in 1.9700000000000002."""
    if (percent or power) and len(value.as_tuple().digits) > 15:
        rounded = value.normalize(SPREADSHEET_PRECISION)
        if len(rounded.as_tuple().digits) <= (10 if percent else 13):
            value = rounded
    if power:
        value = value.scaleb(power, EVERY_DIGIT).normalize(EVERY_DIGIT)
    return plain(value if value else value.copy_abs())
