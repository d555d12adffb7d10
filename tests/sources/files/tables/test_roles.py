import shlex
from datetime import date
from decimal import Decimal

import pytest

from myor.cli.file_options import reading_options
from myor.errors import InputError, UsageError
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.grid import InputFile
from myor.sources.files.options import ReadingOptions
from myor.sources.files.tables.roles import across_files
from myor.sources.files.tables.table import read_table

DATE, RATE = Column("date", Kind.DATE, required=True), Column("rate", Kind.PERCENT, required=True)
ROWS = [(date(2024, 3, 4), Decimal("3.00")), (date(2024, 3, 5), Decimal("3.01"))]
DATA = "2024-03-04,3.00\n2024-03-05,3.01\n"
WIDE = "2024-03-04,7,3.00\n2024-03-05,8,3.01\n"


def table(content, options=None, **said):
    options = options or ReadingOptions(warn=pytest.fail, **said)
    return read_table(InputFile("f", content.encode()), [DATE, RATE], options, headerless=[DATE, RATE])


def values(*arguments, **said):
    rows = list(table(*arguments, **said).rows())
    assert not any(row.faults for row in rows)
    return [row.values for row in rows]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("Wann,Zins\n" + DATA, {"date": "Wann", "rate": "Zins"}),
        ("Title\n\nWann,Zins p.a.\n" + DATA, {"DATE": "wann", "Rate": "zins_p_a"}),
        ("date,rate,Zins\n" + WIDE, {"rate": "Zins"}),
        ("date,rate,rate\n" + WIDE, {"rate": 3}),
        ("date,x,%\n" + WIDE, {"rate": "%"}),
        ("Printed,on,Monday\nWann,x,Zins\n" + WIDE, {"date": "1", "rate": "3"}),
        ("Printed,on,Monday\ndate,x,Zins\n" + WIDE, {"rate": "3"}),
        (WIDE, {"date": "1", "rate": "3"}),
        ("A title\n" + WIDE.replace(",", "\t"), {"date": "1", "rate": "3"}),
        (WIDE.replace(",", "  "), {"date": "1", "rate": "3"}),
        ('[{"d":"2024-03-04","v":3.00},{"d":"2024-03-05","v":3.01}]', {"date": "d", "rate": "v"}),
    ],
)
def test_a_column_is_named_by_its_header_or_number(content, columns):
    assert values(content, columns=columns) == ROWS


def test_each_of_two_files_takes_the_header_that_it_has():
    with across_files(ReadingOptions(columns={"rate": ["Taux", "Zins"]})) as shared:
        assert values("date,Zins\n" + DATA, shared) == values("date,Taux\n" + DATA, shared) == ROWS


def test_an_ignored_column_has_no_role_and_is_not_reported():
    assert values("date,Rate,rate\n" + WIDE, ignore_columns=["Rate"]) == ROWS
    assert table("date,x,rate,,y\n2024-03-04,1,3,4,5", ignore_columns=["X", "4"]).unrecognised == ("y",)
    assert values(WIDE, ignore_columns="2") == ROWS


def test_the_header_that_a_named_column_displaces_is_reported():
    assert table("date,rate,Zins\n" + WIDE, columns={"rate": "Zins"}).unrecognised == ("rate",)


@pytest.mark.parametrize(
    "content",
    [
        DATA,
        "# rates\n\n" + DATA,
        DATA.replace(",", ";").replace(".", ","),
        DATA.replace(",", " "),
        DATA.replace("\n", ",\n"),
        "3.00%\t4 Mar 2024\n3.01%\t5 Mar 2024",
    ],
)
def test_a_date_and_one_number_need_no_header(content):
    assert values(content) == ROWS


def test_a_second_number_lower_down_is_a_fault():
    assert [bool(row.faults) for row in table("2024-03-04,3.00,\n2024-03-05,3.01,9\n").rows()] == [
        False,
        True,
    ]


def test_a_bad_first_row_is_never_taken_for_a_header():
    content = "2024-13-45,2.99\n" + DATA
    with pytest.raises(InputError):
        table(content)
    assert next(table(content, columns={"date": 1, "rate": 2}).rows()).faults


@pytest.mark.parametrize(
    "content",
    [
        "Wann,Zins\n" + DATA,
        "Report\nWann?,Zins's (p.a.)\n" + DATA,
        "date,x," + "y" * 70 + "\n" + WIDE.replace("7", "a"),
        "date,rate,rate\n2024-03-04,3.00,1\n2024-03-05,3.01,1",
        "2024-03-04,a,3.00\n2024-03-05,b,3.01",
    ],
)
def test_the_flags_that_a_refusal_shows_mend_it(content):
    with pytest.raises(InputError) as refusal:
        table(content)
    flags = shlex.split("--column" + str(refusal.value).split("--column", 1)[1])
    assert values(content, reading_options(column=flags[1::2])) == ROWS


@pytest.mark.parametrize(
    ("content", "said", "message"),
    [
        ("date,a,b\n" + WIDE, {}, "columns, on line 1, are 'date', 'a', 'b'.*--column rate=HEADER"),
        (WIDE, {}, "has no header.*--column date=1 --column rate=NUMBER"),
        ("date,rate\n" + DATA, {"columns": {"rate": "Zins"}}, "no column 'Zins'.*are 'date', 'rate'"),
        ("date,rate\n" + DATA, {"columns": {"rate": 3}}, "no column '3'"),
        ("date,rate\n" + DATA, {"columns": {"rte": "rate"}}, "no role 'rte'.*date, rate"),
        ("date,rate\n" + DATA, {"ignore_columns": ["Zins"]}, "no column 'Zins' for --ignore-column"),
        ("date,x\n" + DATA, {"columns": {"rate": "x"}, "ignore_columns": ["x"]}, "two meanings"),
        ("date,x\n" + DATA, {"columns": {"rate": "x", "date": "x"}}, "two meanings"),
        ("date,Rate (RM m)\n" + DATA, {"columns": {"rate": "Rate (RM m)"}}, "states 'rm m'"),
    ],
)
def test_what_cannot_be_placed_is_refused(content, said, message):
    with pytest.raises(InputError, match=message):
        table(content, **said)


def test_of_several_files_one_must_have_the_named_column():
    options = ReadingOptions(columns={"rate": "Zins"})
    with pytest.raises(InputError, match="no column 'Zins'"), across_files(options) as shared:
        assert values("date,rate\n" + DATA, shared) == ROWS


def test_the_flag_needs_a_role_and_a_header():
    with pytest.raises(UsageError, match="ROLE=HEADER"):
        reading_options(column=["Zins"])
