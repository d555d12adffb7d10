"""Judges a row of a holiday list by all its cells: whether Kuala Lumpur keeps the day, and whether it is sure."""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum, auto
from typing import NamedTuple

from myor.sources.files.cells.columns import YES_OR_NO, CellFault
from myor.sources.files.grid import BLANKS, Cell, quoted, text_at, words_of
from myor.sources.files.tables.header import Header
from myor.sources.files.tables.refusals import ignore_flag

# Patterns over lower-case words.
_KUALA_LUMPUR = (
    "kuala ?lumpur|(wp ?)?k ?l|kul|my 14|peninsular?|semenanjung|west malaysia"
    "|(federal territor(y|ies)|wilayah persekutuan|w ?p)(?! (of )?(labuan|putrajaya))"
)
_OTHER_STATES = (
    "johor(e| bahru)?|kedah|kelantan|labuan|melaka|malacca|n(egeri|egri)? ?sembilan|pahang|(pulau |p )?p[ei]nang|perak"
    "|perlis|putrajaya|sabah|sarawak|selangor|tere?ngganu|east malaysia|borneo|my (0[1-9]|1[0-356])"
    "|jhr|kdh|ktn|lbn|mlk|nsn|phg|png|prk|pls|pjy|sbh|swk|srw|sgr|trg"
)
_EVERYWHERE = "national|nationwide|all|semua|seluruh|kebangsaan|global"
_FILLER = (
    "malaysia|mys?|federal|persekutuan|territor(y|ies)|wilayah|w ?p|states?|negeri|negara|regions?|and|dan|only|sahaja"
    r"|of|in|di|for|the|public|holidays?|cuti|umum|am|including|termasuk|observed|darul \w+"
)
_EXCEPT = r"except|excepted|exceptions?|excl(ud(e[sd]?|ing))?|kecuali|selain|other than|but|not|tidak|bukan"
_ONE_REGION = "states?|regional|local|negeri"
_NO_HOLIDAY = (
    "observances?|seasons?|school|(cuti )?sekolah|optional|restricted|not an? (public )?holiday|bukan cuti|working day"
    "|hari bekerja|cancell?ed|dibatalkan"
)
_HOLIDAY = (
    r"holiday|cuti|kelepasan|public|bank|gazett\w+|\w*warta\w*|fixed|confirmed|default|replacement|religious"
    "|federal|persekutuan"
)
_UNSURE = (
    "tentative|tentatif|subject to|tertakluk|provisional|estimated?|anggaran|unconfirmed|tb[ac]|to be confirmed"
    "|(not|belum) (yet )?(confirmed|disahkan)"
)
_PLACES_HEADER = (
    r"states?|negeri|regions?|wilayah|subdivisions?|count(y|ies|ry)|appli\w+|observed in|includes?"
    "|locations?|where"
)
_KIND_HEADER = r"(.* )?(types?|category|kind|jenis|status)"
# What a "no" under each of these headers says.
_DENIED = {
    _KUALA_LUMPUR: "except kl",
    "(is )?(a )?((public |bank )?holiday|public|day off|closed|cuti( umum)?)": "observance",
    f"is|holiday|{_EVERYWHERE}": "regional",
    "(is )?(confirmed|disahkan)": "tentative",
}
_OF_STATES, _REMARK, _OF_KIND = range(3)
_CHECK_MARKS = tuple("✓✔√/●•")
_TICKS = YES_OR_NO | dict.fromkeys(_CHECK_MARKS, True) | dict.fromkeys("✗✘×", False)


class _Where(IntEnum):
    """What one cell says of Kuala Lumpur. Where several speak, the first of these counts."""

    EXCEPTED = auto()
    UNCLEAR = auto()
    NAMED = auto()
    OTHERS = auto()
    EVERYWHERE = auto()


class _Statement(NamedTuple):
    """The words of one cell. A lower `rank` is believed first."""

    rank: int
    at: int
    words: str


def is_for_other_states(title: str) -> bool:
    words = words_of(title)
    return _where(words, len(words)) is _Where.OTHERS and not _has(_EVERYWHERE, words)


def judge_row(header: Header, cells: Sequence[Cell]) -> tuple[bool, bool]:
    """Whether the row is a holiday in Kuala Lumpur, and whether its date is sure. Raises `CellFault` if unclear."""
    name, said = text_at(cells, header.positions["name"]), list(_statements(header, cells))
    in_brackets = words_of(name.partition("(")[2])
    if any(_has(f"^({_NO_HOLIDAY})", words) for words in (in_brackets, *(each.words for each in said))):
        return False, True
    where, unclear = _where_kept(header, name, said)
    if where in (_Where.EXCEPTED, _Where.OTHERS):
        return False, True
    for rank, at, words in said:
        unknown_kind = rank == _OF_KIND and not _has(
            f"{_HOLIDAY}|{_UNSURE}|{_ONE_REGION}|{_EVERYWHERE}", words
        )
        if unknown_kind or (where is None and len(words.split()) < 5 and _has(_ONE_REGION, words)):
            unclear = at
    if unclear is not None:
        raise CellFault(
            f"{quoted(text_at(cells, unclear))} does not say clearly whether this is a holiday in Kuala Lumpur; "
            f"name its states in a column headed States, or remove the row, or add {ignore_flag(header, unclear)}"
        )
    starred = name.endswith("*") or any(text_at(cells, at) == "*" for at in header.unmatched())
    unsure = any(_has(_UNSURE, words) for words in (words_of(name), *(each.words for each in said)))
    return True, not (starred or unsure)


def _where_kept(header: Header, name: str, said: Sequence[_Statement]) -> tuple[_Where | None, int | None]:
    """Also gives the place of the cell that decides, if it is unclear. The name counts only if no cell does."""
    ranked = [
        (where is not _Where.EXCEPTED, rank, where, at)
        for rank, at, words in said
        if (where := _where(words, most_other_words=0 if rank == _OF_STATES else 3))
    ]
    if ranked:
        *_, where, at = min(ranked)
        return where, at if where is _Where.UNCLEAR else None
    if any(re.fullmatch(f"({_KUALA_LUMPUR}| )+", words_of(cell)) for cell in header.unmatched().values()):
        return _Where.OTHERS, None  # its own column has no tick
    return _where(words_of(name), len(name)), None


def _statements(header: Header, cells: Sequence[Cell]) -> Iterator[_Statement]:
    """For each cell that has no role. A tick stands for its header."""
    # Beside check marks, an x is a cross.
    ticks = _TICKS | (
        {"x": False} if any(text_at(cells, at) in _CHECK_MARKS for at in range(len(cells))) else {}
    )
    for at in set(range(len(cells))) - {*header.positions.values(), *header.ignored}:
        heading, text = words_of(text_at(header.cells, at)), text_at(cells, at).lower()
        is_state = re.fullmatch(f"({_KUALA_LUMPUR}|{_OTHER_STATES}|{_EVERYWHERE}| )+", heading)
        if text in ticks and heading:
            denied = (meant for pattern, meant in _DENIED.items() if re.fullmatch(f"({pattern}| )+", heading))
            if words := heading if ticks[text] else next(denied, ""):
                yield _Statement(_OF_STATES if is_state and words != "regional" else _REMARK, at, words)
        elif text in BLANKS or not (words := words_of(text)):
            continue
        elif _has(_EXCEPT, heading):
            yield _Statement(_OF_STATES, at, f"except {words}")
        elif is_state or _has(_PLACES_HEADER, heading):
            yield _Statement(_OF_STATES, at, words)
        else:
            yield _Statement(_OF_KIND if re.fullmatch(_KIND_HEADER, heading) else _REMARK, at, words)


def _where(words: str, most_other_words: int) -> _Where | None:
    """A cell with more than `most_other_words` that are not places may hide a place, or be about something else."""
    kept, *rest = re.split(rf"\b(?:{_EXCEPT})\b", words, maxsplit=1)
    excepted = rest[-1] if rest else ""
    places = f"{_KUALA_LUMPUR}|{_OTHER_STATES}"
    others = re.sub(rf"\b({places}|{_EVERYWHERE}|{_FILLER}|{_EXCEPT})\b", "", words).split()
    if len(others) > most_other_words and not (_has(_KUALA_LUMPUR, kept) and not rest):
        return _Where.UNCLEAR if not most_other_words or _has(places, words) else None
    if _has(_KUALA_LUMPUR, excepted):
        return _Where.EXCEPTED
    if _has(_KUALA_LUMPUR, kept):
        return _Where.NAMED
    if _has(_OTHER_STATES, kept) and not _has("including|termasuk", kept):
        return _Where.OTHERS
    return _Where.EVERYWHERE if _has(_EVERYWHERE, kept) or _has(places, excepted) else None


def _has(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words))
