"""Finds a table in a web page by its headings, and gives the text that a reader would see in each cell."""

import re
from collections.abc import Collection, Iterator
from itertools import chain

from lxml import etree, html

from myor.errors import ReplyNotUnderstood

_HIDDEN = re.compile(r"display\s*:\s*none", re.IGNORECASE)
_MARK = r"[\w*†‡§#,()\[\] ]{0,8}"
_TRAILING_MARKS = re.compile(r"(\s*([*†‡§#^⁰¹²³⁴⁵⁶⁷⁸⁹]+|\[\w{1,2}\]|\(\w{1,2}\)))+$")


def heading_key(text: str) -> str:
    """A heading without its unit, spaces and case."""
    return re.sub(r"\(.*?\)|\W", "", text).casefold()


def read_table(page: bytes, required: Collection[str]) -> tuple[list[str], list[list[str]]] | None:
    """The heading keys and the rows of the first table that has the `required` keys.

    A row with a cell across several columns is given as one cell, since its columns cannot be told.
    """
    try:
        root = html.document_fromstring(page.decode("utf-8", "replace"))
    except (etree.ParserError, ValueError):
        raise ReplyNotUnderstood("it is not an HTML page") from None
    if page.lower().count(b"<table") > page.lower().count(b"</table"):
        raise ReplyNotUnderstood("the page ends inside a table")
    for table in root.iter("table"):
        rows = _own_rows(table)
        for row in rows:
            headings = [heading_key(cell) for cell in row]
            if set(required) <= set(headings):
                return headings, list(rows)
    return None


def _own_rows(table: etree._Element) -> Iterator[list[str]]:
    # The portal's heading cells may sit directly in <thead>.
    for row in table.iter("thead", "tr"):
        cells = list(row.iterchildren("th", "td"))
        if cells and next(row.iterancestors("table")) is table:
            texts = [_TRAILING_MARKS.sub("", " ".join(" ".join(_pieces(cell)).split())) for cell in cells]
            yield [" ".join(texts)] if any(cell.get("colspan", "1") != "1" for cell in cells) else texts


def _pieces(element: etree._Element) -> Iterator[str]:
    """The caller joins them with spaces, so that 2.78<small>1</small> can never be read as 2.781."""
    if element.tag in ("del", "s", "strike"):
        yield "(struck out)"
    yield element.text or ""
    for child in element:
        yield from chain(() if _is_no_part_of_the_value(child) else _pieces(child), [child.tail or ""])


def _is_no_part_of_the_value(element: etree._Element) -> bool:
    """A comment, a script, a hidden sort key or a footnote mark."""
    if element.tag in (etree.Comment, etree.ProcessingInstruction, "script", "style"):
        return True
    if element.get("hidden") is not None or _HIDDEN.search(element.get("style", "")):
        return True
    return element.tag == "sup" and bool(re.fullmatch(_MARK, "".join(map(str, element.itertext()))))
