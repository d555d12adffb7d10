import json
import shutil
import subprocess

import openpyxl
import pytest

from myor.formatting import csv_text
from myor.store.export_tables import csv_line_sql
from tests.support.cli import myor
from tests.support.data import rows

FILES = {"fixings.csv", "indexes.csv", "term_rates.csv", "publication.json", "publication.xlsx", "SHA256SUMS"}


def everything_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def exported(running_desk):
    running_desk.publish()
    running_desk.enter("2.80")
    running_desk.export()
    return running_desk


def test_each_version_has_a_whole_folder_but_history_has_none(exported):
    folders = ("2026-10-13/v1", "2026-10-14/v1", "2026-10-14/v2", "latest")
    assert set(everything_in(exported.exports)) == {"NOTICE.txt"} | {
        f"MYOR/{folder}/{name}" for folder in folders for name in FILES
    }
    for folder in folders:
        subprocess.run(
            ["sha256sum", "--check", "--quiet", "SHA256SUMS"],
            cwd=exported.exports / "MYOR" / folder,
            check=True,
        )
    assert exported.export() == []


@pytest.mark.parametrize(
    ("view", "column"), [("fixings", "rate"), ("indexes", "value_full"), ("term_rates", "rate")]
)
def test_postgres_and_every_format_hold_the_same_digits(exported, view, column):
    def stored(where):
        return sorted(
            text for (text,) in exported.sql(f"SELECT {column}::text FROM published.{view} WHERE {where}")
        )

    folder = exported.exports / "MYOR/2026-10-14/v2"
    heading, *cells = openpyxl.load_workbook(folder / "publication.xlsx")[view].values
    for table in (
        rows(folder / f"{view}.csv"),
        json.loads((folder / "publication.json").read_text())[view],
        [dict(zip(heading, row, strict=True)) for row in cells],
    ):
        assert sorted(row[column] for row in table) == stored("publication_date = '2026-10-14'") != []
        assert {str(row["rehearsal"]).lower() for row in table} == {"true"}
    assert sorted(row[column] for row in rows(exported.exports / f"MYOR/latest/{view}.csv")) == stored("true")


def test_a_reason_stays_text_in_the_workbook(running_desk):
    assert myor("republish", "--benchmark", "MYOR", "--rate", "2.8", "--reason", "=1+1").status == 0
    sheet = openpyxl.load_workbook(running_desk.exports / "MYOR/latest/publication.xlsx")["publication"]
    assert [cell.data_type for row in sheet for cell in row if cell.value == "=1+1"] == ["s"]


def test_lost_and_damaged_files_are_named_and_rebuilt_byte_for_byte(exported):
    before = everything_in(exported.exports)
    shutil.rmtree(exported.exports / "MYOR/2026-10-13")
    (exported.exports / "MYOR/2026-10-14/v1/indexes.csv").write_text("edited")
    (exported.exports / "MYOR/latest/publication.xlsx").write_text("edited")
    checked = myor("verify", "--benchmark", "MYOR")
    assert checked.status == 1
    assert [line.partition("MYOR/")[2] for line in checked.stdout.splitlines()] == [
        "2026-10-13/v1 is missing",
        "2026-10-14/v1/indexes.csv is altered",
        "latest/publication.xlsx is altered",
    ]
    assert myor("export", TZ="Asia/Tokyo").status == 0
    assert everything_in(exported.exports) == before
    assert myor("verify").status == 0


def test_days_loaded_as_history_get_folders_when_asked(exported):
    assert myor("export", "--from", "2026-10-08", "--to", "2026-10-09").status == 0
    assert sorted(path.name for path in (exported.exports / "MYOR").iterdir())[:3] == [
        "2026-10-08",
        "2026-10-09",
        "2026-10-13",
    ]
    (exported.exports / "MYOR/2026-10-08/v1/fixings.csv").unlink()
    assert len(exported.faults()) == 1


def test_postgres_spells_a_line_of_csv_as_python_does(desk):
    texts = ["MYOR-i", "", None, "=1+1", "  -3", "\tx", 'a "b", c', '@"x"', "a\nb", "a\\b &"]
    with desk.open() as store:
        store.execute(
            """CREATE TABLE awkward AS SELECT * FROM unnest(%s) AS name, (VALUES
                (timestamptz '2026-10-14 02:00:00Z', -0.000000000000000010, true, date '2026-01-02', 0),
                ('2026-10-14 23:00:00.25Z', 1e20, false, NULL, -1),
                (NULL, NULL, NULL, NULL, NULL)) v (a, b, c, d, e)""",
            texts,
        )
        columns, table = store.sheet("TABLE awkward")
        lines = store.tuples(f"SELECT {csv_line_sql(store, 'awkward', columns)} FROM awkward")
    assert "".join(line for (line,) in lines) == csv_text(columns, table).partition("\n")[2]
