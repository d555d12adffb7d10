"""The pages on a real store, with Airflow's login taken as given. The end-to-end tests use the real one."""

import csv
import io
import re

import pytest

from myor.demo.made_up_bonds import fill_inbox
from myor.errors import StoreError
from myor.publishing.bonds.publish import publish_bonds
from myor.settings import load_settings
from myor.store.database import connect
from tests.support.cli import myor
from tests.support.console import page, text
from tests.support.data import day
from tests.support.desk import OPERATOR

TABS = ["/", "/history", "/calculator", "/calendar", "/bonds", "/revisions", "/report"]


def test_today_follows_the_day_through_its_states(running_desk, client):
    def card():
        return text(page(client, "/").get_element_by_id("MYOR"))

    assert re.search("waiting Due at 10:10, in 10 min .* published on Tuesday 13 October", card())
    running_desk.at("2026-10-14 10:12")
    assert "late Was due Wed 2026-10-14 10:10, 2 min ago" in card()
    running_desk.bnm.set_rate("2026-10-13", "4.00")
    running_desk.attempt()
    assert "Rate held" in card()
    running_desk.enter(None, confirm=True)
    assert "published Out at 10:12:00, 2 min after its due time" in card()
    assert "4.00% +125 bp provisional" in card()
    assert "Next run14:00" in card()
    assert re.search(r"provisional until 16:15.*lag 5 ?2026-10-21.*shift 5", card())
    running_desk.at("2026-10-14 16:15")
    assert ("+125 bp final" in card(), "provisional" in card()) == (True, False)


def test_a_day_marks_what_changed_and_escapes_what_people_wrote(running_desk, client):
    running_desk.publish()
    reason = "<script>alert(1)</script> `<img src=x>`"
    assert myor("republish", "--benchmark", "MYOR", "--rate", "2.80", "--reason", reason).status == 0
    shown = page(client, "/day/MYOR/2026-10-14")
    assert reason in text(shown)
    assert shown.xpath("//main//script | //main//img") == []
    assert [text(mark) for mark in shown.xpath("//mark")][:2] == ["2.80", "manual"]

    (reply,) = shown.xpath("//a[.='Raw reply or file']/@href")
    assert '"reference_date": "2026-10-13"' in text(page(client, reply.removeprefix("/myor")))
    downloaded = client.get("/day/MYOR/2026-10-14/v2/indexes.csv").content
    assert downloaded == (running_desk.exports / "MYOR/2026-10-14/v2/indexes.csv").read_bytes()


def test_history_shows_and_downloads_every_digit(desk, client):
    desk.publish()
    span = "?benchmark=MYOR&first=2026-10-01&last="
    assert "114.54652087 2.75053283" in " ".join(
        map(text, page(client, f"/history{span}").xpath("//tbody/tr[1]/td"))
    )
    rows = list(csv.DictReader(io.StringIO(client.get(f"/history.csv{span}").text)))
    assert (len(rows), rows[-1]["index_full"], rows[-1]["rehearsal"]) == (
        11,
        "114.546520869692283235",
        "true",
    )


def test_the_calculator_explains_and_says_profit_for_myor_i(desk, client):
    desk.publish()
    desk.publish("MYOR-i")
    loan = "start=2025-09-16&end=2026-03-16&notional=1000000&lookback=5&shift=on&adjust=on&floor="
    assert "13,807.36 under bpam, and MYR 13,655.63 under isda" in text(page(client, f"/calculator?{loan}"))
    assert (
        list(csv.DictReader(io.StringIO(client.get(f"/calculator.csv?{loan}").text)))[-1]["accrued"]
        == "13807.36"
    )
    islamic = text(page(client, f"/calculator?benchmark=MYOR-i&{loan}")).lower()
    assert ("profit" in islamic, "interest" in islamic) == (True, False)
    for right, wrong, cause in [
        ("1000000", "1,00", "Check the notional"),
        ("2026-03", "2027-03", "not yet published"),
    ]:
        shown = page(client, f"/calculator?{loan.replace(right, wrong)}", 400)
        assert cause in text(shown.get_element_by_id("fault"))


def test_bonds_are_marked_as_made_up(desk, client, home):
    fill_inbox(home / "inbox", [day("2026-10-08"), day("2026-10-09")], bonds=10)
    with desk.open() as store:
        publish_bonds(store, OPERATOR)
    shown = text(page(client, "/bonds?family=GII"))
    assert all(words in shown for words in ("MADE UP", "Composite", "MADEUP-GII-00002"))
    assert "MGS all" in text(page(client, "/day/bonds/2026-10-09"))


def test_an_empty_database_gets_helpful_pages(desk, client):
    with desk.open():
        pass
    for tab in TABS:
        assert "REHEARSAL" in text(page(client, tab))
    assert "Nothing is published yet" in text(page(client, "/"))


def test_every_page_shows_the_publishers_notice(running_desk, client):
    running_desk.set(notice="For members of the association.")
    for tab in TABS:
        assert text(page(client, tab).find(".//footer")) == "For members of the association."


def test_an_unreachable_database_gets_a_helpful_page(client, monkeypatch):
    monkeypatch.setenv("MYOR_DATABASE_URL", "postgresql://me:hunter2@127.0.0.1:1/myor")
    for tab in TABS:
        shown = text(page(client, tab, 503))
        assert ("Check MYOR_DATABASE_URL" in shown, "hunter2" in shown) == (True, False)


@pytest.mark.parametrize(
    "path",
    [
        "/history?first=soon",
        "/history?benchmark=LIBOR",
        "/history?first=2026-10-02&last=2026-10-01",
        "/day/MYOR/2026-10-10",
        "/day/%00/2026-10-13",
        "/document/x",
        "/report?first=2026-10-02&last=2026-10-01",
        "/?run=%00",
    ],
)
def test_a_wrong_address_is_explained(running_desk, client, path):
    assert page(client, path, 400).xpath("//p[@class='notice urgent']")


def test_the_consoles_connection_cannot_write(running_desk):
    with pytest.raises(StoreError, match="read-only"), connect(load_settings(), read_only=True) as store:
        store.execute("INSERT INTO ledger.locks VALUES ('mine')")
