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

# Marks for Islamic issues, guarantees, support, the long term and the outlook, which leave the grade as it is.
_SUFFIX = re.compile(
    r"\(\s*(IS|ID|BG|CG|FG|S|M|LT|SF|NEG|POS|STA)\s*\)|(?<=[0-9])-?I[SD]\b|(?<=AAA)-?I[SD]\b|I[SD]\b|\bLT\b"
    r"|\b(STABLE|POSITIVE|NEGATIVE|DEVELOPING|OUTLOOK|RATINGS?)\b"
)
_NOT_RATED = re.compile(
    r"\b(N[./]?[RA]\b\.?|(NOT|NON|UN)[ -]?RATED|NO RATING|TIADA( PENARAFAN)?|NONE|NIL|WITHDRAWN)"
)
_SHORT_TERM = re.compile(r"\b(P[123]|NP|MARC-?[1-4])(?![0-9])")
_AGENCY = re.compile(r"\b(RAM|MARC)\b( ?[-:] ?(?=[A-D]))?")


@lru_cache(maxsize=1024)
def best_notch(text: str, agencies: tuple[str, ...] = tuple(SCALES)) -> int:
    """The better of the ratings in `text`, which holds at most one from each of `agencies`.

    A short-term rating is passed over beside a long-term one, and refused alone.
    """
    bare = _SUFFIX.sub(" ", _NOT_RATED.sub("", text.upper().replace("–", "-").replace("−", "-")))
    bare, short_terms = _SHORT_TERM.subn("", bare)
    # Each grade, with the agency that is named beside it.
    written = [
        (grade, {found[1] for found in _AGENCY.finditer(part)})
        for part in re.split(r"[/;,&|]", bare)
        if (grade := re.sub(r"[():\[\]]", "", _AGENCY.sub("", part)).strip()).strip("-")
    ]
    for order in permutations(agencies, len(written)) if written or not short_terms else ():
        rated = list(zip(written, order, strict=True))
        if all(grade in SCALES[agency] and named <= {agency} for (grade, named), agency in rated):
            return min((SCALES[agency].index(grade) for (grade, _), agency in rated), default=UNRATED)
    examples = " or ".join(f"{SCALES[agency][1]} ({agency})" for agency in agencies)
    raise InputError(
        f"{text!r} is not a known rating. Give one long-term rating for each agency, such as {examples}, "
        "with / between two. If there is none, leave it blank."
    )
