import os
import threading
from datetime import date
from decimal import Decimal

import pytest

from myor.errors import InputError, UsageError
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.grid import MAX_FILE_BYTES, InputFile
from myor.sources.files.options import DateOrder, DecimalMark, ReadingOptions
from myor.sources.files.tables.table import read_table

COLUMNS = [
    Column("id", Kind.TEXT),
    Column("start", Kind.DATE, ("start date",), required=True),
    Column("notional", Kind.DECIMAL, required=True),
    Column("spread", Kind.PERCENT),
    Column("lookback", Kind.WHOLE),
    Column("shift", Kind.YES_NO),
]
PLAIN = "id,start,notional,spread\nA,2022-05-05,1250.5,1.25\nB,2022-05-13,7,\n"
VALUES = [
    ("A", date(2022, 5, 5), Decimal("1250.5"), Decimal("1.25"), None, None),
    ("B", date(2022, 5, 13), Decimal(7), None, None, None),
]


def table(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(InputFile("f", content), COLUMNS, ReadingOptions(**{"warn": pytest.fail, **options}))


def values(content, **options):
    rows = list(table(content, **options).rows())
    assert [row.faults for row in rows if row.faults] == []
    return [row.values for row in rows]


def faults(content, **options):
    return {row.line: "; ".join(row.faults) for row in table(content, **options).rows() if row.faults}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(("separator", "line_end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), (" | ", "\n")])
def test_any_encoding_separator_and_line_end(encoding, separator, line_end):
    assert values(PLAIN.replace(",", separator).replace("\n", line_end).encode(encoding)) == VALUES


@pytest.mark.parametrize(
    "content",
    [
        'sep=,\n"Loans" by start and notional\n\nPrinted,2022-06-01\n' + PLAIN,
        PLAIN + ",,,\n  \nTotal,,1257.5,\nSource: the ledger, 2022\n\x1a",
        PLAIN.replace("\nB", "\n# checked\nid,start,notional,spread\nB"),
        PLAIN.replace("spread\n", "spread\n,yyyy-mm-dd,RM,% p.a.\n"),
        PLAIN.replace("\n", ",\n"),
        PLAIN.replace("\n", ",\n").replace("spread,", "spread"),
        PLAIN.replace("7,\n", "7"),
        'Spread (% p.a.);"Start\nDate";NOTIONAL (RM);Id\n1,25;5 Mei 2022;1.250,50;A\n-;13/5/22;7;B',
        '"Start\nDate";notional;id;spread\n5/5/2022;1250.5;A;1.25\n5/13/2022;7;B;',
        'id,start,notional,spread\n"A" , ="2022-05-05" ,"RM 1,250.50" ,1.25%\nB,44694,7,n/a',
        "|id|start|notional|spread|\n|--|:--|--:|--|\n|A|2022-05-05|1250.5|1.25|\n|B|2022-05-13|7||",
        "id  start date   notional  spread\nA   5 May 2022   1250.5    1.25\nB   13 May 2022  7         -",
        ",id,start,notional,spread\n0,A,2022-05-05,1250.5,1.2500000000000002\n1,B,2022-05-13,7.0,NaN",
        '[{"id":"A","start":"2022-05-05","notional":1250.5,"spread":1.25},'
        '{"notional":"7","id":"B","start":"2022-05-13","spread":null}]',
        '{"id":"A","start":"2022-05-05","notional":1250.5,"spread":1.25}\n'
        '{"id":"B","start":"2022-05-13","notional":7}\n',
    ],
)
def test_untidy_files_give_the_same_rows(content):
    assert values(content) == VALUES
    assert table(content).unrecognised == ()


def test_every_bad_cell_is_a_fault_of_its_own_line():
    content = 'id,start,notional,lookback,shift\n"two\nlines",31/02/2022,x,,\n\nB,2022-05-05,,2.5,maybe\n'
    assert faults(content) == {
        2: "start '31/02/2022' is not a date such as 2022-05-31; "
        "notional 'x' is not a number such as 1250.50",
        5: "notional is empty; lookback '2.5' is not a whole number; shift 'maybe' is not yes or no",
    }


def test_a_long_list_of_faults_is_cut_and_counted():
    with pytest.raises(InputError, match=r"line 199: bad\n  and 50 more$"):
        table(PLAIN).refuse((line, "bad") for line in range(250))


def test_headers_that_nothing_claimed_are_reported():
    found = table("start,notional,spred,Spread (sen),,desk\n2022-05-05,1,2,3,4,5").unrecognised
    assert found == ("spred", "Spread (sen)", "desk", "column 5, which has no header")


@pytest.mark.parametrize(
    "row",
    [
        "A,2022-05-05,250,000,,,",
        "A,2022-05-05,250,000",
        "A,2022-05-05,250000,1,25,,",
        "A,2022-05-05,250000,1,25,2,yes",
    ],
)
def test_a_number_split_at_its_comma_is_never_read_as_two(row):
    assert "quotation marks" in faults(f"id,start,notional,spread,lookback,shift\n{row}\n")[2]


@pytest.mark.parametrize(
    "row", ["C", "Note 1,31/02/2022,100,", "#7,,100,", "Total Energies,,100,", "C,,,", ",2022-05-05,,"]
)
def test_a_broken_last_row_is_not_taken_for_a_note(row):
    assert list(faults(PLAIN + row)) == [4]


def test_prose_is_a_note_below_the_table_and_a_fault_inside_it():
    warnings = []
    assert values(PLAIN + "Prepared by treasury", warn=warnings.append) == VALUES
    assert warnings == ["f: the text from line 4 on is taken as a note."]
    assert list(faults(PLAIN.replace("\nB", "\nPrepared by treasury\nB"))) == [3]


def test_faults_and_notes_deep_in_a_long_file_keep_their_lines_and_order():
    lines = ["id,start,notional"] + [f"L{number},2022-05-05,{number}.50" for number in range(2, 3000)]
    lines[500], lines[2500] = "Carried over,,", 'L,2022-05-05,"1,5"'
    content = "\n".join(lines)
    assert list(faults(content)) == [501, 2501]
    assert [row.line for row in table(content).rows()] == list(range(2, 3000))


def test_one_late_date_settles_the_whole_column():
    rows = values("start,notional\n" + "01/02/2024,1\n" * 2000 + "01/13/2024,1\n")
    assert {row[1] for row in rows} == {date(2024, 1, 2), date(2024, 1, 13)}


@pytest.mark.parametrize(
    ("order", "day"),
    [
        (DateOrder.DMY, date(2024, 2, 1)),
        (DateOrder.MDY, date(2024, 1, 2)),
        (DateOrder.YMD, date(2001, 2, 24)),
    ],
)
def test_the_flag_settles_the_date_order(order, day):
    assert values("start,notional\n01/02/24,1", date_order=order)[0][1] == day


@pytest.mark.parametrize(
    ("content", "options", "notional"),
    [
        ("start,notional\n2022-05-05,100.013", {}, "100.013"),
        ("start;notional;spread\n2022-05-05;250,000;1.25", {}, "250000"),
        ("start;notional;spread\n2022-05-05;250.000;1,25\n2022-05-05;1.000.000;", {}, "250000"),
        ("start;notional\n2022-05-05;250.000", {"decimal": DecimalMark.COMMA}, "250000"),
        ("start;notional\n2022-05-05;250.000", {"decimal": DecimalMark.POINT}, "250"),
    ],
)
def test_the_decimal_mark_comes_from_the_file_or_the_flag(content, options, notional):
    assert values(content, **options)[0][2] == Decimal(notional)


def test_a_header_may_spell_out_the_date_order():
    assert values("Start (mm/dd/yyyy),notional\n01/02/2024,1")[0][1] == date(2024, 1, 2)


def test_a_cell_against_its_columns_convention_is_a_fault():
    assert "decimal mark" in faults("start;notional\n2022-05-05;1.5\n2022-05-05;2.5\n2022-05-05;250,00")[4]
    assert "date order" in faults("start,notional\n13/5/2022,1\n14/5/2022,1\n5/15/2022,1")[4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "start,notional\n01/02/2024,1",
            r"'01/02/2024' \(line 2\) could be 2024-02-01 or 2024-01-02.*--date-order",
        ),
        ("start,notional\n1/2/2024,1\n13/2/2024,1\n2/14/2024,1", r"line 3.*line 4.*opposite"),
        ("start;notional\n2022-05-05;250.000", "250.000 or 250000.*--decimal"),
        ('start,notional\n2022-05-05,1.250\n2022-05-05,"250,000"', "--decimal"),
        ("start;notional\n2022-05-05;250,000\n2022-05-05;250,00", "--decimal"),
        ("start,notional,Notional\n2022-05-05,1,2", r"column 2.*column 3"),
        ("start,Notional (lakh)\n2022-05-05,1", "no column headed 'notional'"),
        ("Notional by start\nstart,notionl\n2022-05-05,1", "no column headed 'notional'"),
        ("2022-05-05,1\n2022-05-06,1", "Add a header row"),
        ("2022-05-05,1\nstart,notional\n2022-05-06,1", "data on line 1, above its header"),
        (
            'start,notional,desk\n2022-05-05,1,"FX\n2022-05-06,1,\n2022-05-09,1,"MM"',
            "line 2: a quotation mark",
        ),
        ("start,notional" + ",x" * 1000 + "\n2022-05-05,1", "more than 1,000 columns"),
        pytest.param("x" * 200_000, "100,000 characters", id="one endless line"),
        pytest.param("[" * 100_000, "not valid JSON", id="endless nesting"),
        ('{"data": [{"start": "2022-05-05", "notional": 1', "not valid JSON"),
        ('{"start": "2022-05-05", "notional": 1, "notional": 2}', "two values for 'notional'"),
        ('{"data": []}', "no records"),
        ("<html><body>Loading</body></html>", "no table"),
        (" \r\n", "is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls workbook"),
        (b"%PDF-1.7", "PDF"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (PLAIN.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        table(content)


def test_a_code_page_is_guessed_aloud_or_taken_from_the_flag():
    warnings = []
    assert values(PLAIN.replace("A", "Café").encode("cp1252"), warn=warnings.append)[0][0] == "Café"
    assert "--encoding" in warnings[0]
    mixed = PLAIN.replace("A", "Café").encode().replace(b"B", "Zoë".encode("cp1252"))
    assert [row[0] for row in values(mixed, warn=warnings.append)] == ["Café", "Zoë"]
    assert values(PLAIN.replace("A", "贷款").encode("gbk"), encoding="gbk")[0][0] == "贷款"
    with pytest.raises(UsageError, match="no encoding 'hex'"):
        table(PLAIN, encoding="hex")


def test_cells_that_span_rows_of_a_page_keep_the_columns_in_line():
    page = """<table><tr><th>start<th>spread<th>notional</table>
        <table><tr><th>start<th>spread<th>notional
        <tr><td>2022-05-05<td rowspan=2>1.25<sup>1</sup><td>7<tr><td>2022-05-06<td>8</table>"""
    assert [row[2:4] for row in values(page)] == [(7, Decimal("1.25")), (8, Decimal("1.25"))]


def test_a_pipe_is_read_once(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_text, args=[PLAIN], daemon=True).start()
    assert [row.values for row in read_table(pipe, COLUMNS).rows()] == VALUES


def test_limits_on_size_and_rows(tmp_path):
    with (huge := tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than 512 MB"):
        read_table(huge, COLUMNS)
    with pytest.raises(InputError, match="more than 1 rows"):
        read_table(InputFile("f", PLAIN.encode()), COLUMNS, max_rows=1)


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_a_path_that_is_no_file_is_named(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        read_table(tmp_path / name, COLUMNS)
