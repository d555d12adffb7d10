"""What earlier releases wrote stays as it is. Never regenerate these fixtures: they stand for what users hold."""

import json
import shutil
import subprocess
import tarfile
from dataclasses import replace

import pytest

from myor.store import export_tables, ledger
from tests.support.cli import myor
from tests.support.data import DATA, rows
from tests.support.desk import Desk
from tests.support.postgres import pg_restore

NEW_COLUMNS = """
    DO $$ DECLARE view text; BEGIN
        FOREACH view IN ARRAY ARRAY['ledger.all_versions', 'ledger.current_versions', 'published.fixings',
                                    'published.all_fixings', 'published.bond_levels', 'published.all_bond_levels'] LOOP
            EXECUTE format('CREATE OR REPLACE VIEW %s AS SELECT *, 7 AS extra FROM (%s) AS old',
                           view, rtrim(pg_get_viewdef(view), ';'));
        END LOOP;
    END $$"""


@pytest.fixture
def empty(postgres, bnm, home, monkeypatch):
    with postgres.new_database("template0") as url:
        yield Desk(url, bnm, home, monkeypatch).at("2025-09-12 18:00")


def unpack_released_exports(folder):
    with tarfile.open(DATA / "format-2/exports.tar.xz") as archive:
        archive.extractall(folder)
    return folder / "exports"


def text_files(folder):
    """A later release of the spreadsheet library may pack a workbook differently, so `verify` compares those."""
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.[cj]s[vo]*")}


def test_a_backup_of_format_1_restores_and_gives_the_same_files(empty):
    assert myor("db", "restore", DATA / "format-1/store.dump").status == myor("verify").status == 0
    sums = DATA / "format-1/SHA256SUMS"
    subprocess.run(["sha256sum", "--check", "--quiet", sums], cwd=empty.exports, check=True)


def test_a_backup_of_format_2_restores_and_gives_the_same_files(empty, tmp_path):
    assert myor("db", "restore", DATA / "format-2/store.dump").status == 0
    released = text_files(unpack_released_exports(tmp_path))
    assert text_files(empty.exports) == released
    assert len(released) == 18 * 4


def test_a_store_of_format_2_migrates_and_keeps_its_exports_beside_a_later_format(empty, home, monkeypatch):
    pg_restore(empty.url, DATA / "format-2/store.dump")
    released = text_files(unpack_released_exports(home))
    assert myor("db", "migrate").status == 0
    empty.sql(NEW_COLUMNS)
    assert myor("verify").status == 0
    assert [empty.export(name, repair=True) for name in ("MYOR", "MYOR-i", "bonds")] == [[], [], []]

    first = export_tables.FORMATS[0, 1, 0]
    fixings, *others = first.rate_tables
    wider = [replace(fixings, columns=f"{fixings.columns} extra"), *others]
    later = replace(first, fields=f"{first.fields} extra", rate_tables=wider)
    monkeypatch.setitem(export_tables.FORMATS, (9, 0, 0), later)
    monkeypatch.setattr(ledger, "VERSION", "10.0.0")
    empty.bnm.start_history("2025-09-02")
    assert empty.at("2025-09-17 10:00").publish() == [("2025-09-17", 1, "original")]
    shutil.rmtree(empty.exports / "MYOR/2025-09-11")
    empty.export()
    for folder in (empty.exports / "MYOR/2025-09-17/v1", empty.exports / "MYOR/latest"):
        assert {row["extra"] for row in rows(folder / "fixings.csv")} == {"7"}
        assert json.loads((folder / "publication.json").read_text())["extra"] == 7
    now = text_files(empty.exports)
    assert {name.rpartition("/")[0] for name in released if now[name] != released[name]} == {"MYOR/latest"}
    assert empty.faults() == []
