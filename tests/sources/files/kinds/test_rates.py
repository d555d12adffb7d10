import json
from decimal import Decimal

import pytest

from myor import InputError, compute_index, get_benchmark
from myor.sources.files.grid import InputFile
from myor.sources.files.kinds.figures import read_published_figures
from myor.sources.files.kinds.rates import read_history, read_rates
from myor.sources.files.options import ReadingOptions
from tests.support.data import DATA, bnm_history, day, rows, shared

FILES = DATA / "files"
MYOR, MYOR_I, SOFR, ESTR, SONIA = map(get_benchmark, ["MYOR", "MYOR-i", "SOFR", "ESTR", "SONIA"])
CLEAN = {day(row["reference_date"]): Decimal(row["rate"]) for row in rows(FILES / "clean.csv")}
QUIET = ReadingOptions(warn=pytest.fail)

PORTAL = """<!DOCTYPE html><html><head><title>Malaysia Overnight Rate (MYOR)</title></head><body>
<table><tr><td>Menu</td></tr></table>
<table><thead><th>Reference Date</th><th>Publication Date</th><th>Reference Rate</th>
<th>Aggregate Volume<br>(MYR Mil)</th><th>Index</th><th>1M Average</th><th>3M Average</th></thead>
<tbody><tr><td>06/05/2022</td><td>09/05/2022</td><td> 1.75&nbsp;</td><td>51,549.48</td>
<td>1.0108995393</td><td>1.74517</td><td>-</td></tr></tbody></table></body></html>"""
FED_HEADER = "Effective Date,Rate Type,Rate (%),Volume ($Billions)\n"


def file(text, name="f"):
    return InputFile(name, text.encode())


@pytest.mark.parametrize(
    "name", ["malay.csv", "month-first.csv", "percent-and-repeat.csv", "portal-paste.txt"]
)
def test_an_untidy_file_gives_the_clean_rates(name):
    assert list(read_rates(FILES / f"ok-{name}", MYOR, QUIET).rates.items()) == list(CLEAN.items())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("gap", "2022-05-11.*--carry-forward"),
        ("two-rates", r"2022-05-12: the rate is 2\.10 here and 2\.00 on line 7"),
        ("fractions", "look like fractions, not percent"),
        ("typos", r"line 4: 2022-05-09: 175 .*\n  line 10: 2022-05-18: rate 'l\.00'"),
    ],
)
def test_a_bad_file_is_refused_by_name(name, message):
    with pytest.raises(InputError, match=message):
        read_history(FILES / f"bad-{name}.csv", "MYOR")


def test_the_saved_portal_gives_rates_volumes_and_figures():
    found = read_rates(file(PORTAL), MYOR, QUIET, with_volumes=True)
    assert found.rates == {day("2022-05-06"): Decimal("1.75")}
    assert found.volumes == {day("2022-05-06"): Decimal("51549.48")}
    assert read_published_figures(file(PORTAL), MYOR, QUIET) == {
        day("2022-05-09"): {"index": Decimal("1.0108995393"), "1M": Decimal("1.74517")}
    }


def test_a_real_reply_of_bnms_api():
    path = shared("data/bnm/api-replies/myor-i-2025-08.json")
    found = read_rates(path, MYOR_I, QUIET, with_volumes=True)
    assert [(str(each), str(rate), str(found.volumes[each])) for each, rate in found.rates.items()] == [
        tuple(record.values()) for record in json.loads(path.read_text())["data"]
    ]


@pytest.mark.parametrize(
    ("benchmark", "text", "rate"),
    [
        (
            MYOR,
            '{"data": {"reference_date": "2022-05-13", "publication_date": null, "reference_rate": "2"}}',
            "2",
        ),
        (MYOR, "Publication Date,Rate\n2022-05-17,2", "2"),
        (MYOR, "Benchmark,MYOR\nDate,2022-06-01\n\nDate,Rate\n2022-05-13,2", "2"),
        (MYOR, "Date,Rate\n2022-05-13,2\n2022-05-14,\n2022-05-16,-", "2"),
        (MYOR, "Date,MYOR-i,MYOR\n2022-05-13,1.9,2", "2"),
        (MYOR_I, "Date,MYOR-i,MYOR\n2022-05-13,1.9,2", "1.9"),
        (MYOR, "Date,Rate\n2022-05-13,0.02%", "0.02"),
        (SOFR, FED_HEADER + "05/13/2022,SOFR,0.01,900", "0.01"),
        (ESTR, "Date;€STR\n13.05.2022;-0,085", "-0.085"),
        (
            SONIA,
            '"Date","Daily Sterling overnight index average (SONIA) rate  [a] [b]  IUDSOIA"\n'
            '"13 May 22","0.0451"',
            "0.0451",
        ),
        (SONIA, "DATE,IUDSOIA,IUDZOS2\n13 May 2022,0.9,101.5", "0.9"),
    ],
)
def test_each_layout_gives_the_rate_by_its_reference_date(benchmark, text, rate):
    assert read_rates(file(text), benchmark, QUIET).rates == {day("2022-05-13"): Decimal(rate)}


@pytest.mark.parametrize(
    ("benchmark", "text", "message"),
    [
        (MYOR_I, PORTAL, "holds MYOR, not MYOR-i"),
        (MYOR, "Malaysia Islamic Overnight Rate\nDate,Rate\n2022-05-13,2", "holds MYOR-i, not MYOR"),
        (MYOR, "Date,MYOR-i\n2022-05-13,2", "holds MYOR-i, not MYOR"),
        (SOFR, "DATE,IUDSOIA\n13 May 2022,0.9", "holds SONIA, not SOFR"),
        (SOFR, FED_HEADER + "05/13/2022,EFFR,0.83,90", "holds EFFR, not SOFR"),
        (SOFR, FED_HEADER + "05/13/2022,SOFRAI,,", "no SOFR rates"),
        (MYOR, "Date,Index\n2022-05-13,1.0113280558", "no column headed 'rate'"),
        (MYOR, "When,Rate\n2022-05-13,2", "no column headed 'date'"),
        (MYOR, "Date,Rate\n2022-05-13,2\n,2", "line 3: date is empty"),
        (MYOR, "Date,Rate\n2022-05-13,0.03", "look like fractions"),
        (MYOR, "Date,Rate\n2022-05-11,2\n2022-05-12,0.02\n2022-05-13,2", "line 3.*looks like a fraction"),
        (SOFR, "Date,Rate\n2023-09-01,0.0531", "look like fractions"),
        (ESTR, "Date,Rate\n2020-09-01,-0.00549", "look like fractions"),
        (SONIA, "Date,Rate\n2023-09-01,0.051852", "look like fractions"),
        (SOFR, "Publication Date,Rate\n2022-05-13,2", "needs the reference date"),
        (MYOR, "Publication Date,Rate\n2022-05-16,2", "nothing is published on 2022-05-16"),
        (MYOR, "Reference Date,Publication Date,Rate\n2022-05-13,2022-05-12,2", "is not after"),
        (SOFR, "Date,Rate\n2022-04-13,1\n2022-05-13,1", "too long for a holiday"),
    ],
)
def test_a_file_that_would_mislead_is_refused(benchmark, text, message):
    with pytest.raises(InputError, match=message):
        read_history(file(text), benchmark)


@pytest.mark.parametrize(
    ("benchmark", "source", "message"),
    [
        (MYOR, file("Date,Rate\n2022-05-12,2\n2022-05-13,"), "empty on 2022-05-13"),
        (MYOR, file("Date,Rate\n2022-05-12,2\n2022-05-13,20"), "points on 2022-05-13"),
        (MYOR, file("Date,Value\n2022-05-13,1.0113280558"), "not an index"),
        (MYOR, file("Date,Rate\n2022-05-13,2", "myor-i.csv"), "its name says MYOR-i"),
        (
            SOFR,
            file(FED_HEADER + "05/13/2022,EFFR,0.8,9\n05/13/2022,SOFR,0.7,9"),
            "rows of EFFR are left out",
        ),
    ],
)
def test_a_doubt_is_a_warning(benchmark, source, message):
    warnings = []
    read_rates(source, benchmark, ReadingOptions(warn=warnings.append))
    assert len(warnings) == 1
    assert message in warnings[0]


def test_the_feds_header_settles_a_short_export_as_month_first():
    assert list(read_rates(file(FED_HEADER + "04/09/2026,SOFR,3.57,3147"), SOFR).rates) == [day("2026-04-09")]


def test_a_bad_volume_matters_only_where_volumes_are_wanted():
    source = file("date,rate,volume\n2022-05-13,2,-5")
    assert read_rates(source, MYOR).rates == {day("2022-05-13"): 2}
    with pytest.raises(InputError, match="volume -5 is negative"):
        read_rates(source, MYOR, with_volumes=True)


def test_the_pasted_portals_index_is_ours_on_each_publication_date():
    index = compute_index(bnm_history(), "bnm")
    figures = read_published_figures(FILES / "ok-portal-paste.txt", MYOR)
    assert len(figures) == 11
    assert figures == {each: {"index": index.on(each).value} for each in figures}


@pytest.mark.parametrize(
    "text",
    [
        "reference_date,average_1m\n2022-05-13,1.8",
        "date,rate,1-Month Average\n2022-05-13,2,1.8",
        "reference_date,publication_date,1M\n2022-05-13,,1.8",
        "date,base_date,index,1M\n2022-05-17,2021-09-24,,1.8",
    ],
)
def test_bnms_figures_belong_to_the_business_day_after_the_rate(text):
    assert read_published_figures(file(text), MYOR) == {day("2022-05-17"): {"1M": Decimal("1.8")}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,rate\n2022-05-13,2", "no index values or term rates"),
        ("date,index\n2022-05-13,1.1\n2022-05-13,1.2\n2022-05-17,x", r"1\.2 here and 1\.1 above\n.*'x'"),
        ("DATE,IUDZOS2\n13 May 2022,101.5", "holds SONIA, not MYOR"),
    ],
)
def test_unusable_figures_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_published_figures(file(text), MYOR)


@pytest.mark.parametrize("above", ["```json", "// from BNM", "# saved today\n# by hand"])
def test_json_under_a_comment_is_refused_as_json(tmp_path, above):
    file = tmp_path / "rates.json"
    file.write_text(above + '\n[{"date": "2025-07-08", "rate": 3.00}]\n')
    with pytest.raises(InputError, match=r"not valid JSON.*line 1"):
        read_history(file, "MYOR")
