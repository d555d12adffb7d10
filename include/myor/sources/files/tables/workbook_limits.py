"""Counts a workbook's rows and cells in its unpacked bytes, which is a hundred times quicker than parsing."""

import re
import zipfile
from collections import Counter

from myor.errors import InputError
from myor.sources.files.grid import MEGABYTE, InputFile
from myor.sources.files.tables.limits import MAX_SHEET_ROWS, ROOM_FOR_TITLES, too_many

MAX_UNPACKED_BYTES = 256 * MEGABYTE
MAX_CELLS = 10_000_000

ROOT = re.compile(rb"<(?P<prefix>\w+:|)(?P<part>worksheet|sst)[\s>]")
AS_CSV = "Save the sheet as CSV"


def too_many_cells(file: InputFile) -> InputError:
    return too_many(file.name, MAX_CELLS, "cells in a sheet, empty ones included", AS_CSV)


def rows_by_part(file: InputFile, archive: zipfile.ZipFile, max_rows: int) -> dict[str, int]:
    """How many rows with cells each sheet has, by its path. A workbook past a limit is refused."""
    # zipfile never unpacks more than a member declares.
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{file.name} unpacks to more than {MAX_UNPACKED_BYTES // MEGABYTE} MB, the limit for a "
            f"workbook. {AS_CSV}."
        )
    counts = {path: _count(file, archive, path) for path in archive.namelist() if path.endswith(".xml")}
    rows = {path: count["filled rows"] for path, count in counts.items() if count["filled rows"]}
    # A long sheet may stand beside the short one that is wanted.
    if min(rows.values(), default=0) > max_rows + ROOM_FOR_TITLES:
        raise too_many(file.name, max_rows, "rows")
    return rows


def _count(file: InputFile, archive: zipfile.ZipFile, path: str) -> Counter[str]:
    """A tag that is cut between two blocks is missed, which matters little beside the limits."""
    count = Counter[str]()
    with archive.open(path) as xml:
        block = xml.read(MEGABYTE)
        if not (root := ROOT.search(block, 0, 4096)):
            return count
        cell = b"<" + root["prefix"] + (b"si" if root["part"] == b"sst" else b"c")
        row = root["prefix"] + b"row"
        while block:
            count["cells"] += sum(block.count(cell + after) for after in (b" ", b">", b"/"))
            count["rows"] += block.count(b"<" + row)
            count["filled rows"] += block.count(b"</" + row)
            if count["cells"] > MAX_CELLS:
                raise too_many_cells(file)
            if count["rows"] > MAX_SHEET_ROWS + ROOM_FOR_TITLES:
                raise too_many(file.name, MAX_SHEET_ROWS, "rows in a sheet", AS_CSV)
            block = xml.read(MEGABYTE)
    return count
