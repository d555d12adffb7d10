"""Numbers as people write them, read straight into decimals."""

import re
from decimal import ROUND_HALF_UP, Context, Decimal

from myor.rates.exact import plain
from myor.sources.files.options import DecimalMark

LONGEST = 60

# One list, so that a code which is passed over in a cell or a header is also one that `currency_in` finds.
CURRENCY_CODES = "RM|MYR|USD|EUR|GBP"
CURRENCY = rf"{CURRENCY_CODES}|US\$|[$€£]"

# Not a bare $, which a spreadsheet may put before any amount.
NAMED_CURRENCY = re.compile(rf"(?<![a-z])({CURRENCY_CODES}|US\$)(?![a-z])|[€£]", re.IGNORECASE)
DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[+-])? ?(?P<currency>{CURRENCY})? ?(?P<inner_sign>-)?"
    rf"(?P<digits>[0-9.,][0-9.,' ]*?)(?P<exponent>E[+-]?[0-9]{{1,2}})?(?P<last_sign>-)?"
    rf" ?(?P<unit>%(?: ?p\.?a\.?)?|{CURRENCY})?(?(open)\))",
    re.IGNORECASE,
)
# How a spreadsheet writes a long number into a CSV file, having dropped its other digits.
SHORTENED = re.compile(r"[1-9][.,][0-9]{4,5}E\+(1[1-9]|[2-9][0-9])")


def _digits_pattern(mark: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<group>[{grouping}' ])(?:[0-9]{{2,3}}(?P=group))*[0-9]{{3}}"
    return re.compile(rf"(?P<whole>[0-9]+|{grouped}|(?=.[0-9]))(?:[{mark}](?P<fraction>[0-9]*))?")


DIGITS = {DecimalMark.POINT: _digits_pattern(".", ","), DecimalMark.COMMA: _digits_pattern(",", ".")}
SPREADSHEET_PRECISION = Context(prec=15, rounding=ROUND_HALF_UP)


class StatedPercent(Decimal):
    """A value that carried a percent sign or format, and so cannot be a fraction in disguise."""


class StatedAmount(Decimal):
    """A value that was written with its currency."""

    currency: str


def currency_in(text: str) -> str | None:
    """As it is written there."""
    return found[0] if (found := NAMED_CURRENCY.search(text)) else None


def number_readings(text: str, *, percent: bool) -> dict[DecimalMark, Decimal]:
    """The number that a tidy cell means under each mark. A mark that makes no number of it is left out.

    No percentage runs into thousands, so there 1,750 can only be 1.75.
    """
    found = DRESSED.fullmatch(text) if len(text) <= LONGEST else None
    if not found or SHORTENED.fullmatch(text):
        return {}
    signs = [found[name] for name in ("open", "sign", "inner_sign", "last_sign") if found[name]]
    stated = "%" in (found["unit"] or "")
    money = bool(found["currency"] or (found["unit"] and not stated))
    if len(signs) > 1 or (money if percent else stated):
        return {}
    minus = "-" if signs and signs != ["+"] else ""
    readings = {}
    for mark, pattern in DIGITS.items():
        digits = pattern.fullmatch(found["digits"])
        if not digits or (digits["group"] and (percent or not _evenly_grouped(digits))):
            continue
        whole = digits["whole"].replace(digits["group"] or " ", "")
        value = Decimal(f"{minus}{whole}.{digits['fraction'] or ''}{found['exponent'] or ''}")
        readings[mark] = as_read(value, percent=percent, stated=stated)
        if money and (currency := currency_in(text)):
            readings[mark] = amount = StatedAmount(readings[mark])
            amount.currency = currency
    return readings


def _evenly_grouped(digits: re.Match[str]) -> bool:
    """In threes, or in India's twos. A mix of both is a digit lost."""
    first, *middle, _ = map(len, digits["whole"].split(digits["group"]))
    return set(middle) <= {3} or (set(middle) == {2} and first <= 2)


def as_read(value: Decimal, *, percent: bool, stated: bool) -> Decimal:
    """In plain form. A percentage loses the tail that a program's float left, as in 1.9700000000000002."""
    if percent and len(value.as_tuple().digits) > 15:
        rounded = value.normalize(SPREADSHEET_PRECISION)
        if len(rounded.as_tuple().digits) <= 10:
            value = rounded
    return (StatedPercent if stated else Decimal)(plain(value if value else value.copy_abs()))
