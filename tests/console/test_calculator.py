"""The calculator's pages for facilities and books, on a real store."""

import csv
import io
from base64 import b64decode

from lxml import html

from myor.console.pages import book
from tests.support.console import page, text
from tests.support.data import DATA, rows

FACILITY = (
    "start=2023-09-06&end=2024-06-06&notional=53548570.12&spread=0.85&lookback=5&ceiling=3.9&rate_decimals=4"
    "&frequency=3M&as_of=2024-01-17&averaging=compound&principals=2024-02-01%3D5+2024-03-01+%3D+0"
)


def upload(client, status=200, form=None, headers=None, **files):
    sent = {name: (f"{name}.csv", content) for name, content in files.items()}
    reply = client.post("/calculator/book", data=form, files=sent, headers=headers)
    assert reply.status_code == status, reply.text
    return html.fromstring(reply.text)


def downloaded(shown):
    (link,) = shown.xpath("//a[@download='loans-priced.csv']/@href")
    return list(csv.DictReader(io.StringIO(b64decode(link.partition(",")[2]).decode())))


def alert(shown):
    return text(shown.xpath("//main//*[@role='alert']")[0])


def test_a_facility_and_a_book_of_them(desk, client, monkeypatch):
    desk.publish()
    shown = text(page(client, f"/calculator?{FACILITY}"))
    assert "Interest so far: MYR 752,726.97" in shown
    assert all(words in shown for words in ("accruing", "237,572.56", "2,735.82", "future", "Non-cumulative"))
    days = list(csv.DictReader(io.StringIO(client.get(f"/calculator.csv?{FACILITY}").text)))
    assert (days[-1]["period"], days[-1]["accrued"]) == ("2", "237572.56")
    future = "start=2030-01-02&end=2030-04-02&notional=5&as_of=2026-10-01"
    assert "not started" in text(page(client, f"/calculator?{future}"))

    loans, changes = ((DATA / f"facilities/{name}.csv").read_bytes() for name in ("facilities", "principals"))
    expected = rows(DATA / "facilities/expected.csv")
    result = downloaded(upload(client, loans=loans, principals=changes))
    assert [{field: row[field] for field in expected[0]} for row in result] == expected
    assert {row["rehearsal"] for row in result} == {"true"}

    mixed = (
        b"id,start,end,notional,Balance\n<b>,2024-03-01,2024-04-31,5,1\nb,2026-09-01,2027-03-01,1000000,1\n"
    )
    assert "'Balance' looks like 'notional'" in alert(upload(client, 400, loans=mixed))
    partly = upload(client, form={"as_of": "2026-09-02", "ignore": "Balance"}, loans=mixed)
    assert "1 of 2 loans in loans.csv could not be priced, and are left out. line 2 ('<b>')" in alert(partly)
    assert [(row["id"], row["status"], row["days"]) for row in downloaded(partly)] == [("b", "accruing", "1")]

    assert "5 MB at most" in alert(upload(client, 400, loans=b"x" * 6 * 2**20))
    assert "Choose a file" in alert(upload(client, 400, principals=changes))
    assert "did not come from" in text(
        upload(client, 403, headers={"Sec-Fetch-Site": "cross-site"}, loans=loans)
    )
    monkeypatch.setattr(book, "MAX_RESULT_MB", 0)
    assert "result is larger" in alert(upload(client, 400, loans=loans))
