"""Tells a file's format from its content, since names such as `.xls` and `.txt` prove nothing."""

import re

from myor.errors import InputError
from myor.sources.files.formats.documents import MAX_DOCUMENT_BYTES, html_grids, json_grids
from myor.sources.files.formats.text import count_lines, delimited_grids, find_encoding, open_text
from myor.sources.files.grid import Grid, InputFile
from myor.sources.files.options import ReadingOptions

SNIFFED = 4096

UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as plain XLSX or CSV",
    b"%PDF": "a PDF. Download the figures as CSV or XLSX",
    b"\x1f\x8b": "compressed. Unpack it first",
}
# Also under a comment or a code fence, so that the error speaks of JSON and not of columns.
JSON_START = re.compile(r'\{|\[\s*[{\[\]"]|((```|//|/\*|#).*\n\s*)+(\[\s*)?\{\s*"')
HTML_START = re.compile(r"<([!?]|(html|head|meta|body|div|table|style|section|main|p|h\d)\b)", re.IGNORECASE)


def grids_of(file: InputFile, options: ReadingOptions, max_rows: int) -> tuple[list[Grid], bool]:
    """The file's grids, and whether its code page had to be guessed."""
    with file.open() as stream:
        start = stream.read(SNIFFED)
    if start.startswith(b"PK\x03\x04"):
        from myor.sources.files.formats.workbook import workbook_grids  # openpyxl is slow to load

        return workbook_grids(file, max_rows, with_hidden=options.sheet is not None), False
    for signature, what in UNREAD_FORMATS.items():
        if start.startswith(signature):
            raise InputError(f"{file.name} is {what}.")
    encoding = find_encoding(file, start, options.encoding)
    with open_text(file, encoding) as text:
        opening = text.read(SNIFFED).lstrip()
        if not opening and not text.read(1):
            raise InputError(f"{file.name} is empty. Check that it was saved.")
        is_json, is_html = JSON_START.match(opening), HTML_START.match(opening)
        if not is_json and not is_html:
            return delimited_grids(file, encoding, count_lines(file, max_rows)), encoding is None
        file.refuse_over(MAX_DOCUMENT_BYTES, "JSON or HTML")
        parse = json_grids if is_json else html_grids
        return parse(file, opening + text.read(), max_rows), encoding is None
