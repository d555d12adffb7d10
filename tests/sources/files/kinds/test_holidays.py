"""Lists of holidays as Malaysian sites and services print them. The rows are made up for the tests."""

import json
import shlex

import pytest

from myor import InputError, ReadingOptions
from myor.sources.files.grid import InputFile
from myor.sources.files.kinds.holidays import read_holidays
from tests.support.data import DATA, day

DAY = day("2027-05-20")


def holidays(text, **said):
    return read_holidays(InputFile("f", text.encode()), ReadingOptions(**{"warn": lambda _: None, **said}))


def one(headers, cells):
    return holidays(f"Date,Holiday,{headers}\n{DAY},Wesak,{cells}")


def test_only_national_and_kuala_lumpur_rows_count_and_the_rest_are_named():
    warnings = []
    found = read_holidays(DATA / "units/holidays-by-state.csv", ReadingOptions(warn=warnings.append))
    assert (len(found), found[day("2027-01-22")]) == (18, "Thaipusam")
    assert "2027-03-26 (Good Friday), 2027-06-01 (Gawai), 2027-03-23 (Johor birthday)" in warnings[0]


@pytest.mark.parametrize("header", ["States", "Negeri", "Observed in", "Remarks", ""])
@pytest.mark.parametrize(
    ("kept", "texts"),
    [
        (True, [
            "National", "Nationwide", "All states", "Semua negeri", "Seluruh Malaysia", "Kebangsaan", "", "-", "KL",
            "W.P. Kuala Lumpur", "WP KL", "Wilayah Persekutuan", "Federal Territories", "MY-14", "JHR, KUL, SGR",
            "Kuala Lumpur, Labuan & Putrajaya", "National except Johor, Kedah & Terengganu", "All except JHR, KDH",
            "Semua negeri kecuali Sarawak", "Except Sarawak", "Peninsular Malaysia", "Malaysia (excl. Sabah)",
            "National, including Sabah and Sarawak", "All except W.P. Labuan", "Selangor dan K.L.",
        ]),
        (False, [
            "Johor", "Sabah & Sarawak", "Sarawak only", "Pulau Pinang", "Negeri Sembilan", "W.P. Labuan",
            "MY-01, MY-10",
            "Wilayah Persekutuan Putrajaya", "Federal Territory of Labuan", "National except Kuala Lumpur", "SBH, SWK",
            "Semua kecuali Wilayah Persekutuan", "All except KUL, PJY", "Not in KL", "East Malaysia",
            "Kedah Darul Aman",
            "Peninsular Malaysia except Selangor and Kuala Lumpur", "Seluruh Sarawak",
        ]),
    ],
)  # fmt: skip
def test_a_cell_of_states_decides_under_any_header(header, kept, texts):
    assert [text for text in texts if bool(one(f"{header},Day", f'"{text}",Thu')) != kept] == []


@pytest.mark.parametrize(
    ("headers", "cells", "kept"),
    [
        ("States,Except", "National,Sarawak", True),
        ("States,Kecuali", "Semua,Kuala Lumpur", False),
        ("includes,excludes", "Johor,Kedah", False),
        ("States,Remarks", "Kuala Lumpur,Also in Selangor", True),
        ("States,Remarks", "National,Not observed in KL", False),
        ("Country,Remarks", "Malaysia,Johor only", False),
        ("States,Notes", "National,Temples in Penang and Melaka hold processions by candlelight", True),
        ("Johor,Kuala Lumpur,Sabah", ",✓,", True),
        ("Johor,Kuala Lumpur,Sabah", "✓,,✓", False),
        ("JHR,KUL", "✓,X", False),
        ("JHR,KUL", "X,X", True),
        ("JHR,KUL", "no,yes", True),
        ("JHR,KUL", "yes,no", False),
        ("JHR,KUL", "National,", True),
        ("W.P. Kuala Lumpur", "", False),
        ("Type", "Federal Public Holiday", True),
        ("Type", "Observance", False),
        ("Type", "Season", False),
        ("Jenis", "Cuti Sekolah", False),
        ("Type,Details", "State Holiday,KUL", True),
        ("Type,Details", "Common local holiday,All except SWK", True),
        ("Type,Details", "Federal Territory Holiday,LBN", False),
        ("Comments", "Not a public holiday", False),
        ("Status", "Cancelled", False),
        ("is_holiday", "false", False),
        ("Public", "1", True),
        ("Observance", "yes", False),
        ("Observance,Tentative,Replacement holiday", "no,no,no", True),
        ("global,counties", "false,MY-12", False),
    ],
)
def test_every_column_has_its_say(headers, cells, kept):
    assert one(headers, cells) == ({DAY: "Wesak"} if kept else {})


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("Deepavali (except Sarawak)", True),
        ("Federal Territory Day", True),
        ("Hari Kebangsaan", True),
        ("Sultan of Johor's Birthday", False),
        ("Good Friday (Sabah & Sarawak)", False),
        ("Valentine's Day (Observance)", False),
    ],
)
def test_where_no_column_says_the_name_does(name, kept):
    assert holidays(f"Date,Holiday\n{DAY},{name}") == ({DAY: name} if kept else {})


@pytest.mark.parametrize(
    "rest",
    [
        "Wesak*,", "Wesak (tentative),", "Wesak,Tentative", "Wesak,Tertakluk kepada perubahan", "Wesak,TBC", "Wesak,*",
        "Wesak,The date is subject to the sighting of the new moon",
    ],
)  # fmt: skip
def test_a_date_that_may_move_is_marked_once(rest):
    assert holidays(f"Date,Holiday,Remarks\n{DAY},{rest}") == {DAY: "Wesak (tentative)"}


def test_a_column_of_yes_and_no_marks_a_date_too():
    assert one("Tentative", "Y") == one("Confirmed", "no") == {DAY: "Wesak (tentative)"}


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("States", "14"),
        ("States", "Selangor & Kuala Lumpor"),
        ("States", "All except the capital"),
        ("Country", "Singapore"),
        ("Type", "State Holiday"),
        ("Category", "Festival"),
        ("National", "no"),
        ("Notes", "Offices in Penang may choose to close for the day"),
        ("End Date", "2027-05-21"),
        ("No. of days", "2"),
    ],
)
def test_what_is_not_clear_is_refused_and_the_flag_that_is_suggested_works(headers, cells):
    with pytest.raises(InputError, match="--ignore-column") as refusal:
        one(headers, cells)
    ignored = shlex.split(str(refusal.value).rpartition("--ignore-column")[2])
    assert holidays(f"Date,Holiday,{headers}\n{DAY},Wesak,{cells}", ignore_columns=ignored) == {DAY: "Wesak"}


WESAK, GAWAI = {"date": str(DAY), "name": "Wesak"}, {"date": "2027-06-01", "name": "Gawai"}


@pytest.mark.parametrize(
    "document",
    [
        {"year": 2027, "holidays": [WESAK | {"states": ["Johor", "Kuala Lumpur"]}, GAWAI | {"states": ["Sarawak"]}]},
        {"data": {"2027": {"holidays": [WESAK]}}, "meta": {"count": 1}},
        {"states": [{"code": "KUL"}], "generated": "2026-12-01", "items": [WESAK]},
        [{"state": "Kuala Lumpur", "holidays": [WESAK]}, {"state": "Sarawak", "holidays": [GAWAI]}],
        {"national": [WESAK], "states": {"Sarawak": [GAWAI], "Sabah": [GAWAI]}},
        {"Kuala Lumpur": [WESAK], "Sarawak": [GAWAI]},
        {"holidays": {str(DAY): "Wesak"}},
        {str(DAY): {"name": "Wesak", "states": "All"}, "2027-06-01": {"name": "Gawai", "states": "Sarawak"}},
        {"items": [{"summary": "Wesak", "description": "Public holiday", "start": {"date": str(DAY)}}]},
        {"response": {"holidays": [
            {"name": "Wesak", "date": {"iso": str(DAY), "datetime": {"year": 2027}}, "type": ["National holiday"]},
            {"name": "Gawai", "date": {"iso": "2027-06-01"}, "states": [{"id": 13, "name": "Sarawak", "iso": "my-13"}]},
        ]}},
    ],
)  # fmt: skip
def test_a_list_is_found_at_any_depth_of_json(document):
    assert holidays(json.dumps(document)) == {DAY: "Wesak"}


@pytest.mark.parametrize(
    "text",
    [
        "Cuti Umum Negeri Johor 2027\nTarikh,Cuti\n20 Mei 2027,Wesak",
        json.dumps({"state": "Johor", "days": [WESAK]}),
    ],
)
def test_the_list_of_another_state_is_refused(text):
    with pytest.raises(InputError, match="Give the list for Kuala Lumpur"):
        holidays(text)


@pytest.mark.parametrize(
    "text", ["Tahun,Bulan,Hari,Cuti\n2027,Mei,20,Wesak", "Year,Date,Day,Holiday\n2027,20 May,Thu,Wesak"]
)
def test_a_date_in_parts_is_joined(text):
    assert holidays(text) == {DAY: "Wesak"}
