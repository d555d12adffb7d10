"""How the publishers word their files, and how to tell one benchmark's file from another's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import PurePath

from myor.errors import InputError
from myor.rates.definitions import Benchmark
from myor.sources.files.cells.numbers import StatedPercent
from myor.sources.files.options import DateOrder
from myor.sources.files.tables.header import words_of
from myor.sources.files.tables.table import Table

# A rate of 25% as a fraction.
LARGEST_FRACTION = Decimal("0.25")


@dataclass(frozen=True)
class Wording:
    """Patterns over lower-case words: any mention of a benchmark, and its publisher's own rate header.

    `low_rate_decimals` is how finely it is quoted near zero, or None if it has never been there.
    """

    mention: str
    rate_header: str
    low_rate_decimals: int | None


WORDINGS = {
    "MYOR": Wording(
        r"myor(?! i\b)|malaysian? overnight rate(?! i\b)", "malaysian? overnight rate( myor)?", None
    ),
    "MYOR-i": Wording(
        "myor ?i|islamic overnight rate|overnight rate i", "malaysian? islamic overnight rate( myor i)?", None
    ),
    "SOFR": Wording(
        "sofr(ai)?|secured overnight financing rate", "secured overnight financing rate( sofr)?", 2
    ),
    "ESTR": Wording(
        "estr|ester|euro short term|eu000a2x2a25",
        "str|euro short term rate( volume weighted trimmed mean rate)?( est b eu000a2x2a25 wt)?",
        3,
    ),
    "SONIA": Wording("sonia|iudsoia|iudzos2", "(.* )?iudsoia", 4),
}
# Rates that myor does not define, but whose files look just the same.
LOOKALIKES = ("KLIBOR", "EFFR", "OBFR", "TGCR", "BGCR", "EONIA", "SORA", "SARON", "TONA")


def name_pattern(benchmark: Benchmark) -> str:
    return words_of(benchmark.name).replace(" ", " ?")


def rate_pattern(benchmark: Benchmark) -> str:
    name, known = name_pattern(benchmark), WORDINGS.get(benchmark.name)
    own = known.rate_header if known else words_of(benchmark.title)
    return rf"{own}|(rate|kadar) {name}|{name} (reference |overnight )?(rate|fixing)"


def loose_rate_pattern(benchmark: Benchmark) -> str:
    """Words that all describe a daily fixing. One more, such as "index" or "change", could mean anything."""
    named = f"{name_pattern(benchmark)}|o n|on|overnight|semalaman"
    described = (
        "rate|kadar|fixing|daily|official|reference|benchmark|value|close|closing"
        "|(volume )?weighted (average|mean|median)"
    )
    unnamed = "close|closing rate|px last|obs value observation value"
    return rf"(?=.*\b({named})\b)({named}|{described})( ({named}|{described}))*|{unnamed}"


def benchmarks_named(text: str, benchmark: Benchmark) -> set[str]:
    mentions = {name: name.lower() for name in LOOKALIKES} | {benchmark.name: name_pattern(benchmark)}
    mentions |= {name: wording.mention for name, wording in WORDINGS.items()}
    words = words_of(text.replace("€", "E"))
    return {name for name, mention in mentions.items() if re.search(rf"\b({mention})\b", words)}


def refuse_another_benchmark(table: Table, benchmark: Benchmark, figures: Sequence[str]) -> None:
    """The headers of the `figures` columns are believed first, then the sheet's name, then the titles."""
    header = table.header
    headings = [header.cells[header.positions[name]] for name in figures if table.has(name)]
    for texts in (headings, [header.grid.sheet or ""], header.titles):
        if named := benchmarks_named(" . ".join(texts), benchmark):
            if benchmark.name in named:
                return
            raise other_benchmark(table.name, sorted(named), benchmark)
    named = benchmarks_named(PurePath(table.name).name, benchmark)
    if named and benchmark.name not in named:
        table.warn(f"{table.name} is read as {benchmark.name}, though its name says {min(named)}.")


def other_benchmark(file_name: str, named: Sequence[str], benchmark: Benchmark) -> InputError:
    return InputError(
        f"{file_name} holds {' and '.join(named[:5])}, not {benchmark.name}. "
        "Change --benchmark, or give the right file."
    )


def usual_date_order(header_cells: Sequence[str]) -> DateOrder | None:
    """The New York Fed writes the month first, and BNM's portal the day."""
    cells = set(header_cells)
    if {"Effective Date", "Rate Type", "Rate (%)"} <= cells:
        return DateOrder.MDY
    if {"Reference Date", "Publication Date", "Reference Rate"} <= cells:
        return DateOrder.DMY
    return None


def looks_like_a_fraction(rate: Decimal, benchmark: Benchmark) -> bool:
    """SOFR has really been 0.05, but never 0.0531: that has more decimals than it is quoted to."""
    wording = WORDINGS.get(benchmark.name)
    if wording is None or isinstance(rate, StatedPercent) or not 0 < rate.copy_abs() < LARGEST_FRACTION:
        return False
    if wording.low_rate_decimals is None:
        return True
    return bool(10**wording.low_rate_decimals % rate.as_integer_ratio()[1])
