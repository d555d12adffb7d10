import json
from decimal import Decimal

import pytest

from myor import get_benchmark
from myor.demo.replay import api_body, portal_page
from myor.document import Document
from myor.errors import ReplyNotUnderstood
from myor.sources.bnm.replies import parse_reply
from tests.support.data import bnm_rates, day, rows, shared

ROW = {"reference_date": "2026-08-13", "reference_rate": "2.75"}

PORTAL_PAGE = """<html><body><table><tr><td>Menu</td><td>Home</td></tr></table><table>
<thead><th>Index</th><th>Publication <br>Date</th><th>Reference Date</th><th>Reference Rate (%)</th>
<th>Aggregate Volume (MYR Mil)</th><th>1M Average</th></thead>
<tbody><tr><td>1.1401270471</td><td>14/08/2026</td><td> 13/08/2026 </td><td>2.75</td><td>51,549.48</td><td>-</td></tr>
<tr><td>1.0000000000</td><td>24/09/2021</td><td>23/09/2021</td><td>-</td><td>-</td><td>-</td></tr></tbody>
</table></body></html>"""


def parse(body, source="bnm_api"):
    return parsed(body, source).rates


def parsed(body, source):
    text = body if isinstance(body, str) else json.dumps(body)
    return parse_reply(source, get_benchmark("MYOR-i"), Document("test", text.encode()))


@pytest.mark.parametrize(
    ("month", "count"), [("2022-01", 0), ("2022-02", 9), ("2022-03", 23), ("2022-11", 20), ("2025-08", 20)]
)
def test_real_three_field_replies(month, count):
    seen, known = parse(shared(f"data/bnm/api-replies/myor-i-{month}.json").read_text()), bnm_rates("MYOR-i")
    assert len(seen) == count
    assert all(each.rate == known.get(when, each.rate) and each.volume > 0 for when, each in seen.items())


def test_real_eight_field_rows():
    official = rows(shared("data/bnm/myor-i-2022-05-official.csv"))
    seen = parse({"data": [{name: value or None for name, value in row.items()} for row in official]})
    first = seen[day("2022-05-05")]
    assert (len(seen), first.publication_date, first.volume) == (18, day("2022-05-06"), Decimal("23642.90"))
    assert first.figures == {"index": Decimal("1.0019895312"), "1M": Decimal("1.73012")}


def test_one_object_a_json_number_and_unknown_fields():
    reply = '{"data": {"reference_date": "2026-08-13", "reference_rate": 2.7500000001, "new_field": [1]}}'
    assert parse(reply)[day("2026-08-13")].rate == Decimal("2.7500000001")


def test_portal_columns_are_found_by_name_and_the_base_row_is_no_rate():
    (seen,) = parse(PORTAL_PAGE, "bnm_portal").values()
    assert (seen.reference_date, seen.rate, seen.volume) == (
        day("2026-08-13"),
        Decimal("2.75"),
        Decimal("51549.48"),
    )
    assert seen.figures == {"index": Decimal("1.1401270471")}


@pytest.mark.parametrize("rate", ["275", "-3", "NaN", "2,75", "2.75%", "1e0", "\u0662.75", True, ["2.75"]])
def test_a_malformed_or_absurd_rate_is_not_understood(rate):
    with pytest.raises(ReplyNotUnderstood):
        parse({"data": [ROW | {"reference_rate": rate}]})


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("<html>", "not JSON"),
        ({"rates": []}, "not JSON with `data`"),
        ({"data": None}, "no reference date"),
        ({"data": [{"date": "2026-08-13", "rate": "2.75"}]}, "no reference date"),
        ({"data": [ROW, ROW | {"reference_rate": "2.76"}]}, "both 2.75 and 2.76"),
        ({"data": [ROW | {"reference_date": "2026-13-08"}]}, "not a date"),
        ({"data": [ROW | {"reference_date": "2026-08-15"}]}, "dated 2026-08-15"),
        ({"data": [ROW | {"publication_date": "2026-08-13"}]}, "published on 2026-08-13"),
    ],
)
def test_an_api_reply_of_another_shape_is_not_taken_for_no_rate(body, cause):
    with pytest.raises(ReplyNotUnderstood, match=cause):
        parse(body)


@pytest.mark.parametrize(
    "page",
    [
        "",
        "<html>Down for maintenance</html>",
        PORTAL_PAGE.replace("Reference Rate", "Rate of something"),
        PORTAL_PAGE.replace("<td>2.75</td>", ""),
        PORTAL_PAGE[: PORTAL_PAGE.index("<tbody>")],
    ],
)
def test_a_portal_page_of_another_shape_is_not_taken_for_no_rate(page):
    with pytest.raises(ReplyNotUnderstood):
        parse(page, "bnm_portal")


JULY = [
    {"reference_date": f"2025-07-{on:02}", "publication_date": f"2025-07-{on + 1:02}", "reference_rate": rate}
    for on, rate in [(9, "2.78"), (8, "3.00"), (7, "3.01")]
]
JULY_PAGE = portal_page(JULY)
JULY_RATES = {7: "3.01", 8: "3.00", 9: "2.78"}


def july(body, source="bnm_portal"):
    """The rates, and the weekdays of that week that are unknown."""
    found = parsed(body, source)
    unknown = [on for on in range(7, 12) if found.fault_on(day(f"2025-07-{on:02}"))]
    return {when.day: str(each.rate) for when, each in found.rates.items()}, unknown


@pytest.mark.parametrize(
    ("plain", "printed"),
    [
        *(
            ("2.78", f"2.78{mark}")
            for mark in (
                *(
                    "<sup>1</sup>",
                    "<sup><a href='#1'>1, 2</a></sup>",
                    "*",
                    " †",
                    "¹",
                    "[1]",
                    " (r)",
                    "%",
                    "&nbsp;",
                ),
                *("<!-- 1 -->", "<span style='display: none'>1</span>"),
            )
        ),
        ("2.78", "<b>2.78</b>"),
        ("09/07/2025", "9/7/2025<sup>a</sup>"),
        ("<td>09/07/2025</td>", "<th scope='row'>09/07/2025</th>"),
        ("Reference Rate", "Reference Rate<sup>1</sup>"),
        ("<thead>", "<thead><tr><th colspan='8'>MYOR</th></tr>"),
        ("<table>", "<table><tr><td>Menu</td><td><table>"),
        *(
            ("</tbody>", f"</tbody><tfoot><tr>{row}</tr></tfoot>")
            for row in (
                "<td>Total</td><td>154,648.44</td>",
                "<th colspan='3'>Total</th><td>154,648.44</td>",
                "<td>Average</td><td></td><td>2.93</td>" + "<td></td>" * 5,
                "<td colspan='8'>The rate for 08/07/2025 was republished.</td>",
                "<td>1</td><td>Revised</td>",
            )
        ),
    ],
)
def test_footnote_marks_notes_and_totals_change_no_rate(plain, printed):
    page = JULY_PAGE.replace(plain, printed, 1) + "</table>" * printed.count("<td><table>")
    assert july(page) == (JULY_RATES, [])


@pytest.mark.parametrize(
    ("plain", "printed"),
    [
        *(
            ("3.00", rate)
            for rate in (
                "3.00<small>1</small>",
                "3<sup>.00</sup>",
                "<del>3.00</del>",
                "3,00",
                "300",
                "Under review",
            )
        ),
        ("<td>3.00</td>", ""),
        ("<td>3.00</td>", "<td>3.00</td><td>New</td>"),
        ("<td>3.00</td>", "<td colspan='2'>3.00</td>"),
        ("<tr><td>08/07/2025</td>", "<tr>"),
        ("<tr><td>08/07/2025</td>", "<tr><td>O8/07/2025</td>"),
        ("<tr><td>08/07/2025</td>", "<tr><td>05/07/2025</td>"),
        ("<tbody>", "<tbody><tr><td>08/07/2025</td><td>-</td><td>3.10</td>" + "<td>-</td>" * 5 + "</tr>"),
    ],
)
def test_a_row_that_cannot_be_read_costs_only_its_own_date(plain, printed):
    assert july(JULY_PAGE.replace(plain, printed, 1)) == ({7: "3.01", 9: "2.78"}, [8])


def test_a_note_that_names_a_date_with_no_row_makes_that_date_unknown():
    page = JULY_PAGE.replace("<tbody>", "<tbody><tr><td colspan='8'>10/07/2025 is delayed</td></tr>")
    assert july(page) == (JULY_RATES, [10])


def test_a_bad_row_with_no_date_at_all_leaves_the_rates_and_proves_no_absence():
    assert july({"data": [*JULY, {"reference_rate": "2.75"}]}, "bnm_api") == (JULY_RATES, [10, 11])


def test_two_columns_of_one_name_are_not_chosen_between():
    with pytest.raises(ReplyNotUnderstood, match="same heading"):
        july(JULY_PAGE.replace("1M Average", "Reference Rate (previous)"))


@pytest.mark.parametrize("shape", ["three_fields", "eight_fields", "no_publication_date"])
def test_each_shape_of_the_api_gives_the_same_rates(shape):
    body = api_body(JULY, shape)
    assert july(body, "bnm_api") == (JULY_RATES, [])
    assert bool(parse(body)[day("2025-07-09")].publication_date) == (shape == "eight_fields")


def test_a_float_printed_in_full_is_the_rate_that_it_stands_for():
    body = json.dumps({"data": JULY}).replace('"2.78"', "2.7799999999999998")
    assert july(body, "bnm_api") == (JULY_RATES, [])
    assert july(body.replace("998", "991"), "bnm_api") == ({7: "3.01", 8: "3.00"}, [9])
