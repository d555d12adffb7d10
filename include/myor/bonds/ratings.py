"""The long-term scales of RAM and MARC, side by side."""

import re
from functools import lru_cache
from itertools import permutations

from myor.errors import InputError

_GRADES = ("AA", "A", "BBB", "BB", "B")
# A notch is a position, best first. MARC does not divide C.
SCALES = {
    "RAM": ["AAA", *(grade + step for grade in (*_GRADES, "C") for step in "123"), "D"],
    "MARC": ["AAA", *(grade + step for grade in _GRADES for step in ("+", "", "-")), "C", "C", "C", "D"],
}
LOWEST_ADMITTED = SCALES["RAM"].index("A1")
UNRATED = len(SCALES["RAM"])

# Marks for Islamic issues, guarantees and support, which leave the grade as it is.
_SUFFIX = re.compile(r"\s*(\((IS|ID|BG|CG|FG|S|M)\)|IS\b|ID\b)")


@lru_cache(maxsize=1024)
def best_notch(text: str, agencies: tuple[str, ...] = tuple(SCALES)) -> int:
    """The better of the ratings in `text`, which holds at most one from each of `agencies`."""
    bare = _SUFFIX.sub("", text.upper().replace("–", "-").replace("−", "-"))
    grades = [grade for grade in map(str.strip, re.split("[/;,]", bare)) if grade not in ("", "-", "NR")]
    for order in permutations(agencies, len(grades)):
        rated = [(grade, SCALES[agency]) for grade, agency in zip(grades, order, strict=True)]
        if all(grade in scale for grade, scale in rated):
            return min((scale.index(grade) for grade, scale in rated), default=UNRATED)
    examples = " or ".join(f"{SCALES[agency][1]} ({agency})" for agency in agencies)
    raise InputError(
        f"{text!r} is not a known rating. Give one long-term rating for each agency, such as {examples}, "
        "or leave it blank if there is none."
    )
