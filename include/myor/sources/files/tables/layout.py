"""Tables that are laid out for the eye: a date split over columns, and rows of description under the header."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile

from myor.sources.files.cells.columns import NUMERIC, Column, Kind, readings
from myor.sources.files.cells.units import units_in
from myor.sources.files.grid import Cell, Line, text_at, words_of
from myor.sources.files.tables.header import HARMLESS, Header
from myor.sources.files.tables.rows import readable_kinds

MOST_DESCRIPTIONS = 20
# What statistical services write at the start of a row of description.
LABEL = re.compile(
    r"title|tajuk|(series )?(description|name|id|code|key)|keterangan|frequency|kekerapan|type|units?|source|sumber"
    r"|decimals|multiplier|currency|mnemonic|unique identifier|publication date|last updated?"
)


def with_joined_dates(header: Header, columns: Sequence[Column]) -> Header:
    """The other parts stand under Year and Month, or in the next two columns if those have no header."""
    headed = {words_of(cell): at for at, cell in header.unmatched().items()}
    year, month = (headed.get(en, headed.get(ms)) for en, ms in (("year", "tahun"), ("month", "bulan")))
    for column in columns:
        if column.kind is not Kind.DATE or (at := header.positions.get(column.name)) is None:
            continue
        if not any(header.cells[at + 1 : at + 3]):
            header = _joined(header, at, [at, at + 1, at + 2])
        if year is not None:
            header = _joined(header, at, [at, year] if month is None else [year, month, at])
    return header


def _joined(header: Header, at: int, parts: list[int]) -> Header:
    top = [cells for _, cells in islice(header.below(), MOST_DESCRIPTIONS)]
    texts = ([text_at(cells, part) for part in parts] for cells in top)
    first = next((each for each in texts if all(each) and readings(Kind.DATE, " ".join(each))), None)
    if first is None or any(readings(Kind.DATE, text_at(cells, at)) for cells in top):
        return header
    day = 2 if len(first[0]) == 4 and first[0].isdigit() else 1 if first[0].isalpha() else 0

    def lines() -> Iterator[Line]:
        """A blank year or month is that of the row above. A row with no day is left as it is."""
        above = [""] * len(parts)
        for number, cells in header.grid.lines():
            own = [text_at(cells, part) for part in parts]
            if number > header.line and own[day][:1].isdigit():
                above = [text or before for text, before in zip(own, above, strict=True)]
                cells = ["" if place in parts else cell for place, cell in enumerate(cells)]
                cells[at] = " ".join(above)
            yield number, cells

    grid = replace(header.grid, lines=lines, text=None)
    return replace(header, grid=grid, ignored=header.ignored | set(parts) - {at})


def with_descriptions(
    name: str, header: Header, columns: Sequence[Column], warn: Callable[[str], None]
) -> Header:
    """The rows between the header and the first data belong to the header, and may state its units."""
    typed = [each for each in columns if each.name in header.positions and each.kind in {Kind.DATE, *NUMERIC}]

    def is_certain(cells: Sequence[Cell]) -> bool:
        texts = [text_at(cells, header.positions[each.name]) for each in typed]
        only_units = all(units_in(text) or not HARMLESS.sub("", words_of(text)).strip() for text in texts)
        return bool(LABEL.fullmatch(words_of(text_at(cells, 0)))) or (only_units and any(texts))

    def describes(line: Line) -> bool:
        cells, kinds = line[1], readable_kinds(line[1], header, columns)
        texts = [text_at(cells, header.positions[each.name]) for each in typed]
        # A loan whose cells are "TBC" or "#REF!" has gone wrong, and must be refused by its line.
        in_words = all(re.fullmatch(r"\D*[^\W\d]{4}\D*|", text) for text in texts) and any(texts)
        if kinds:
            return Kind.DATE not in kinds and bool(LABEL.fullmatch(words_of(text_at(cells, 0))))
        return in_words or is_certain(cells)

    top = list(islice(header.below(), MOST_DESCRIPTIONS + 1))
    found = list(takewhile(describes, top))
    if len(found) == len(top):
        return header
    for number, cells in found:
        if not is_certain(cells):
            warn(f"{name}: {header.grid.line_word} {number} is taken as a description of the columns.")
    return replace(header, descriptions=found)
