import json
from decimal import Decimal

import pytest

from myor import get_benchmark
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
