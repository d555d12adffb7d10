"""The units that a header or a cell may state, in English or Malay."""

import re
from typing import Literal, NamedTuple

from myor.sources.files.grid import words_of

Measure = Literal["rate", "amount", "days"]

# One list, so that a code which is passed over in a cell or a header is also one that `currency_in` finds.
CURRENCY_CODES = "RM|MYR|USD|EUR|GBP"
_MONEY = f"{CURRENCY_CODES.lower()}|ringgit|us"


class Unit(NamedTuple):
    """A number in this unit, times ten to the `power`, is in percent, in full or in business days."""

    text: str
    measure: Measure
    power: int


# By measure and power: the words for a unit, and the short forms that could also be a label, as in "Tranche B".
_SPELLINGS: dict[tuple[Measure, int], tuple[str, str]] = {
    ("rate", 0): ("%|percent(age)?|per cent|pct|peratus", ""),
    ("rate", -2): ("bps?|b p( s)?|basis (points?|pts?)|mata asas", ""),
    ("rate", 2): ("fractions?|pecahan", "decimal|perpuluhan"),
    ("amount", 9): ("((x|in) ?1 ?)?000 ?000 ?000s?|billions?|bilion|bln|bn", "bil|b"),
    ("amount", 6): ("((x|in) ?1 ?)?000 ?000s?|millions?|mill|mln|mio|mn|juta", "mil|mm|m"),
    ("amount", 3): ("((x|in) ?1 ?)?000s?|thousands?|ribu", "k"),
    ("days", 0): ("((good )?business|bus|working|banking) days?|days?|bds?|hari( bekerja| perniagaan)?", "d"),
}
# Units that are not converted. A header that states one is refused.
_UNREAD: dict[Measure | None, str] = {
    "rate": "per (day|month|mille)|sehari|sebulan|pips?",
    "amount": r"lakhs?|crores?|sen|cents?|hundreds?|ratus|tril+ions?|x ?100|10 [369]|1e\d|(?<!\w)b$",
    "days": "calendar|kalendar|weeks?|months?|years?|minggu|bulan|tahun",
}


def _in_text(words: str, short: str) -> re.Pattern[str]:
    """A short form counts after a currency or at the end."""
    short = f"|({_MONEY}) ?({short})|({short.removesuffix('|b')})$" if short else ""
    return re.compile(rf"(?<!\w)((in|dalam) )?((({_MONEY}) ?)?({words}){short})(?!\w)")


# Where a unit is run on to a name, as in SPREADBPS.
_RUN_ON = re.compile(r"(?<=[a-z]{4})(?=(bps?|pct|(?<!rm)(?<!myr)(rm|myr)?000)$)")
_IN_TEXT = {key: _in_text(*spellings) for key, spellings in _SPELLINGS.items()}


def cell_unit(text: str) -> Unit | None:
    """The unit that is written after a number, such as "bps"."""
    fits = (key for key, each in _SPELLINGS.items() if re.fullmatch("|".join(each), text.strip().lower()))
    return next((Unit(text, *key) for key in fits), None) if text else None


def units_in(text: str) -> list[Unit]:
    """The different units that a header states."""
    words = _RUN_ON.sub(" ", words_of(text.replace("%", " percent ")))
    units = []
    for key, pattern in _IN_TEXT.items():
        if found := pattern.search(words):
            units.append(Unit(found[0], *key))
            words = pattern.sub("_", words)
    return units


def unit_fault(header: str, measure: Measure | None) -> str | None:
    """The words of a header that state a unit in which a column of this measure cannot be read."""
    # A lone letter is no unit of another measure: the M of "Tenor M" is a month.
    foreign = [
        each.text for each in units_in(header) if each.measure != measure and each.power and each.text[1:]
    ]
    unread = (
        re.search(rf"\b({_UNREAD[measure]})\b", without_units(words_of(header), measure)) if measure else None
    )
    return unread[0] if unread else next(iter(foreign), None)


def without_units(words: str, measure: Measure | None) -> str:
    words = _RUN_ON.sub(" ", words)
    for key, pattern in _IN_TEXT.items():
        words = pattern.sub("", words) if key[0] == measure else words
    return " ".join(words.split())


def states_currency(text: str) -> bool:
    return bool(re.search(rf"\b({_MONEY})\b", words_of(text)))


def units_in_title(text: str) -> list[Unit]:
    """In a sentence, a unit after a number belongs to that number, and a last letter is a label."""
    return units_in(re.sub(r"[1-9][0-9,.]*\s?[A-Za-z]*", " ", text) + " end")
