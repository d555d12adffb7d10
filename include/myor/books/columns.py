"""The columns of a book of loans, and what to do about any others."""

import re
from decimal import Decimal
from difflib import get_close_matches

from myor.errors import some_of
from myor.interest import terms
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.grid import quoted, words_of
from myor.sources.files.tables.header import HARMLESS
from myor.sources.files.tables.meaning import OtherColumns, Suspect
from myor.sources.files.tables.table import Table

_ID_NAMES = ("loan id", "loan", "loan no", "deal id", "trade id", "reference", "rujukan")
ID = Column("id", Kind.TEXT, _ID_NAMES)
_KINDS = {
    "date": Kind.DATE, "amount": Kind.AMOUNT, "percent": Kind.PERCENT, "count": Kind.WHOLE, "switch": Kind.YES_NO,
    "choice": Kind.TEXT,
}  # fmt: skip
# In percent. A column whose values are mostly smaller was probably written in fractions.
_USUAL_LEAST = {"spread": Decimal("0.1"), "adjustment_spread": Decimal("0.01"), "floor": Decimal("0.1")}
TERMS = tuple(
    Column(
        name,
        Kind.DAYS if term.label.endswith("(business days)") else _KINDS[term.kind],
        tuple(term.headers),
        term.required,
        pattern=term.header_pattern,
        refuses_nan=term.kind == "percent",
        usual_least=_USUAL_LEAST.get(name),
        is_spread=name.endswith("spread"),
    )
    for name, term in terms.TERMS.items()
    if name != "principals"
)
ATTRIBUTES = (
    Column(
        "benchmark",
        Kind.TEXT,
        ("benchmark rate", "reference rate", "ref rate", "rate index", "floating rate index", "base rate", "rfr",
         "kadar rujukan", "penanda aras", "index"),
        pattern=r"(benchmark|index|rfr|(benchmark|reference|ref|base) rate|rate index) (name|id|code|type)",
    ),
    Column("currency", Kind.TEXT, ("ccy", "currency code", "curr", "mata wang"), pattern=r"(currency|ccy) (name|id)"),
    Column(
        "day_count",
        Kind.TEXT,
        ("day basis", "year basis", "basis", "dcc", "days in year", "days per year", "year days"),
        pattern=r"day ?count \w+",
    ),
    Column("rate_type", Kind.TEXT, ("interest type", "interest rate type", "profit rate type", "fixed floating")),
    Column("cap", Kind.TEXT, ("cap rate", "rate cap", "interest rate cap", "profit rate cap")),
)  # fmt: skip

CHANGE_ID = Column("id", Kind.TEXT, _ID_NAMES, required=True)
CHANGE_DATE = Column("date", Kind.DATE, ("effective date", "value date", "from", "tarikh"), required=True)
# Not "amount", which could as well be the sum repaid.
PRINCIPAL = Column(
    "principal",
    Kind.AMOUNT,
    ("new principal", "outstanding", "balance", "notional", "pokok", "baki"),
    required=True,
)

# Words, or pairs run together, that mark a header as bearing on the money, each with the term that it suggests.
_TELLING_WORDS: dict[str, str | None] = {
    word: term
    for term, words in {
        "adjustment_spread": "adjustment cas fallback",
        "spread": "spread margin markup addon sebaran",
        "lookback": "lookback lag observation",
        "shift": "shift",
        "lockout": "lockout cutoff",
        "payment_delay": "delay",
        "adjust": "adjust adjusted bdc",
        "floor": "floor lantai",
        "rate_decimals": "decimals rounding",
        "rules": "rule rules",
        "frequency": "frequency freq kekerapan interestperiod profitperiod paymentperiod resetperiod",
        "averaging": "averaging compounding interestmethod accrualmethod calculationmethod",
        "ceiling": "ceiling siling cpr",
        "payment_roll": "roll",
        "benchmark": "benchmark index klibor myor",
        "currency": "currency ccy",
        "day_count": "daycount basis",
        "cap": "cap capped collar",
        "notional": "notional principal nominal outstanding balance pokok baki",
        None: "rate kadar coupon convention amortisation amortization amortising amortizing repayment prepayment "
        "drawdown capitalised capitalized multiplier gearing discount rebate ibra calendar bps bp",
    }.items()
    for word in words.split()
}
# A header that ends so only describes, as "Rate Fixing Date" and "Principal Officer" do.
_DESCRIBES = re.compile(r".*\b(date|name|id|no|number|account|officer|centre|center|desk|notes?|remarks?)")
# But the name of a rate or a convention is the choice of it.
_CHOOSES = re.compile(
    r".*\b(benchmark|index|rate|currency|ccy|count|basis|convention|calendar|rules?) (name|id)"
)
# Alone, such a word can only bound the rate. With another, as in "Max Tenor", it may bound anything.
_BOUNDS = {"max": "ceiling", "maximum": "ceiling", "min": "floor", "minimum": "floor"}
_LIKENESS, _SHORTEST_MISSPELT = 0.82, 5


def warn_of_other_columns(table: Table) -> None:
    if table.unrecognised:
        table.warn(
            f"{table.name}: these columns are not terms of a loan, and are ignored: "
            f"{some_of(map(quoted, table.unrecognised), most=50)}."
        )


def other_columns(way_out: str) -> OtherColumns:
    """Refuses a column that could change the money, whatever it holds."""
    return OtherColumns(lambda header: Suspect(why) if (why := _suspicion(header)) else None, way_out)


def _suspicion(header: str) -> str | None:
    words = HARMLESS.sub("", words_of(header)).split()
    text = " ".join(words)
    if not words or (_DESCRIBES.fullmatch(text) and not _CHOOSES.fullmatch(text)):
        return None
    if text in _BOUNDS:
        return f"looks like {_BOUNDS[text]!r}"
    pairs = map(str.__add__, words, words[1:])  # such as "look back" and "day count"
    found = {match for word in (*words, *pairs) for match in _spellings(word)}
    for word, term in _TELLING_WORDS.items():
        if word in found:
            return f"looks like {term!r}" if term else "could change the amount"
    return next((f"looks like {term!r}" for term in _misspelt_terms("".join(words))), None)


def _misspelt_terms(letters: str) -> list[str]:
    """For a header with no breaks between its words, such as PAYMENTDELY."""
    names = {
        name.replace("_", "").replace(" ", ""): column.name
        for column in (*TERMS, *ATTRIBUTES)
        if not column.required
        for name in (column.name, *column.synonyms)
        if len(name) >= _SHORTEST_MISSPELT
    }
    return [names[name] for name in get_close_matches(letters, names, cutoff=_LIKENESS)]


def _spellings(word: str) -> list[str]:
    if word in _TELLING_WORDS or len(word) < _SHORTEST_MISSPELT:
        return [word]
    if run_on := [
        each for each in _TELLING_WORDS if len(each) > _SHORTEST_MISSPELT and word.startswith(each)
    ]:
        return run_on
    known = [each for each in _TELLING_WORDS if each[0] == word[0] and abs(len(each) - len(word)) <= 1]
    return get_close_matches(word, known, cutoff=_LIKENESS)
