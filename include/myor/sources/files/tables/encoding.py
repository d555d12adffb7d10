"""Bytes to text."""

import codecs
import io
from typing import TextIO

from myor.errors import InputError, UsageError
from myor.sources.files.grid import MEGABYTE, InputFile

GUESSED_CODE_PAGE = "windows-1252"
BY_CODE_PAGE = "myor.by_code_page"

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def find_encoding(file: InputFile, start: bytes, stated: str | None) -> str | None:
    """The encoding by the file's mark, the user's word or trial. None means some Windows code page."""
    marked = next((name for mark, name in MARKS.items() if start.startswith(mark)), None)
    encoding = marked or _checked(stated) or _unmarked_utf16(start)
    if encoding is None and b"\0" in start:
        raise InputError(
            f"{file.name} holds NUL bytes, so it is damaged or not a table. Save it as CSV or XLSX."
        )
    if _decodes(file, encoding or "utf-8"):
        return encoding or "utf-8"
    if encoding is None:
        return None
    way_out = "It is cut short or damaged: save it again" if marked else "Name its encoding with --encoding"
    raise InputError(f"{file.name} is not valid {encoding.removesuffix('-sig')} text. {way_out}.")


def open_text(file: InputFile, encoding: str | None) -> TextIO:
    """With no encoding, what is UTF-8 is kept, since a file edited in two programs can hold both."""
    return io.TextIOWrapper(file.open(), encoding or "utf-8", errors=BY_CODE_PAGE)


def _by_code_page(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(GUESSED_CODE_PAGE, "replace"), error.end


codecs.register_error(BY_CODE_PAGE, _by_code_page)


def _checked(stated: str | None) -> str | None:
    if stated is not None:
        try:
            "text".encode(stated)
        except (LookupError, ValueError):
            raise UsageError(f"There is no encoding {stated!r}. Try utf-8, utf-16 or cp1252.") from None
    return stated


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(file: InputFile, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    with file.open() as stream:
        try:
            while block := stream.read(MEGABYTE):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeError:
            return False
    return True
