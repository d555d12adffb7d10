import csv
import io
from datetime import datetime
from urllib.parse import urljoin, urlsplit

import openpyxl
from lxml import etree

from myor.api.routes import pages
from myor.web import revisions
from myor.web.routes import ROUTES
from tests.support.api import api_in_thread
from tests.support.cli import myor
from tests.support.pages import publish_made_up_bonds, text

ATOM = {"a": "http://www.w3.org/2005/Atom"}
HOSTILE = """=cmd|'/C calc'!A0 <script>alert(1)</script> "><img src=x> ]]> &amp; `<b>` {{ 7*7 }}"""


def card(site):
    return text(site.page("/").get_element_by_id("MYOR"))


def test_today_and_the_history_have_the_figures_that_bnm_prints(desk, site):
    desk.at("2026-10-15 10:00").publish()
    for words in [
        "2.75% unchanged provisional",
        "published today. It is provisional until 16:15.",
        "Index 1.1454652087 114.54652087",
        "3M rate (%) 2.75946 2.75945825",
        "BPAM's own index starts on 2021-01-04",
    ]:
        assert words in card(site)
    daily = site.data("/v1/MYOR/daily", **{"from": "2026-10-12"})
    assert site.data("/v1/MYOR/latest").items() <= daily[-1].items()
    assert [(row["rate_days"], row["base_date"]) for row in daily[:2]] == [
        (3, "2021-09-24"),
        (1, "2021-09-24"),
    ]
    assert (daily[-1]["bnm_index"], daily[-1]["bnm_3m"]) == ("1.1454652087", "2.75946")

    shown = site.page("/history?methodology=bnm&first=2026-10-01")
    assert text(shown.xpath("//tbody/tr")[0]).startswith("2026-10-15 2026-10-14 2.75 1.1454652087 2.75325")
    as_csv, as_excel = (site.get(link[1:]) for link in shown.xpath("//a[starts-with(., 'Download')]/@href"))
    header, *rows = csv.reader(io.StringIO(as_csv.text))
    book = openpyxl.load_workbook(io.BytesIO(as_excel.content))
    names, *cells = book["figures"].values
    assert (list(names), len(cells)) == (header, len(rows)) == (header, 11)
    last = dict(zip(names, cells[-1], strict=True))
    assert (last["publication_date"].date(), last["index"]) == (desk.bnm.now.date(), 1.1454652087)
    assert (last["index_full"], last["rehearsal"]) == (rows[-1][header.index("index_full")], "true")
    assert book["notice"]["A1"].value.startswith("REHEARSAL")


def test_today_marks_a_late_a_carried_a_revised_and_a_final_rate(running_desk, site):
    desk = running_desk
    desk.bnm.withhold("2026-10-13")
    with desk.at("2026-10-14 10:11").open():
        assert "The publication due Wed 2026-10-14 10:10 is late" in card(site)
    desk.publish()
    assert ("carried forward provisional" in card(site), "late" in card(site).split()) == (True, False)
    desk.enter("2.80")
    assert "2.80% +5 bp revised provisional" in card(site)
    assert "The rate was 2.75% before" in card(site)
    with desk.at("2026-10-14 16:15").open():
        assert ("revised final" in card(site), "provisional" in card(site)) == (True, False)


def test_a_tenor_that_an_operator_adds_is_shown_though_the_server_does_not_know_it(
    running_desk, site, tmp_path
):
    (tmp_path / "more.toml").write_text('[MYOR.methodologies.bpam.tenors]\n2W = "implied"\n')
    running_desk.set(definitions=tmp_path / "more.toml")
    running_desk.publish()
    (row,) = site.data("/v1/MYOR/term-rates", tenor="2W")
    assert f"2W rate (%) {row['rate']}" in card(site)
    assert list(csv.DictReader(io.StringIO(site.get("/history.csv").text)))[-1]["2W"] == row["rate"]


def test_revisions_give_the_old_and_new_figures_of_each_change_and_of_its_days(
    running_desk, site, monkeypatch
):
    desk = running_desk
    assert "No published figure has been revised" in text(site.page("/revisions"))
    desk.restate("2026-10-07", "2.90")
    desk.declare("2026-10-02")
    withdrawn_or_moved, restated = map(text, site.page("/revisions").xpath("//article"))
    assert "MYOR of 2026-10-08: restated" in restated
    assert "Reason: BNM's notice The same change revised 3 later days, up to 2026-10-13." in restated
    assert "Rate for 2026-10-07 (%) 2.75 2.90 BNM index of 2026-10-08" in restated
    assert "2026-10-02 closed: gazetted" in withdrawn_or_moved

    monkeypatch.setattr(revisions, "PER_PAGE", 1)

    def every_page(address):
        shown = site.page(f"/revisions{address}")
        later = [each for link in shown.xpath("//a[@rel='next']/@href") for each in every_page(link)]
        return [*map(text, shown.xpath("//article")), *later]

    assert every_page("") == [withdrawn_or_moved, restated]
    days = every_page(site.page("/revisions").xpath("//a[.='See each day.']/@href")[0])
    assert (
        len(days)
        == desk.sql("SELECT count(*) FROM ledger.versions WHERE kind IN ('calendar', 'withdrawal')")[0][0]
    )
    (withdrawn,) = (each for each in days if each.startswith("MYOR of 2026-10-02: withdrawn"))
    assert "Rate for 2026-10-01 (%) 2.75 withdrawn" in withdrawn


def test_every_link_works_none_names_an_operator_and_a_hostile_reason_stays_text(running_desk, site):
    running_desk.set(notice=f"{HOSTILE}\x01")
    running_desk.publish()
    publish_made_up_bonds(running_desk)
    assert myor("republish", "--benchmark", "MYOR", "--rate", "2.80", "--reason", HOSTILE).status == 0
    assert myor("calendar", "close", "2026-11-12", "--reason", HOSTILE).status == 0
    running_desk.tamper("changes", "UPDATE ledger.changes SET actor = 'Aminah', approver = 'Badrul'")
    running_desk.tamper("calendar_entries", "UPDATE ledger.calendar_entries SET actor = 'Aminah'")

    replies, waiting = {}, ["/"]
    while waiting:
        path = waiting.pop(0)
        if urlsplit(path).path in replies:
            continue
        reply = replies[urlsplit(path).path] = site.get(path)
        assert reply.status_code == 200, path
        assert not any(name in reply.text for name in ("Aminah", "Badrul")), path
        if reply.headers["Content-Type"].startswith("text/html") and path != "/docs":
            shown = site.page(path)
            assert "default-src 'self'" in reply.headers["Content-Security-Policy"]
            assert shown.xpath("//img | //body//script[not(@type='application/json')]") == [], path
            assert text(shown.find(".//footer")).startswith(HOSTILE)
            links = [link for _, _, link, _ in shown.iterlinks()]
            assert all(link.startswith(("./", "?", "#")) for link in links), path
            waiting += [urljoin(path, link) for link in links]
    assert replies.keys() >= ROUTES.keys()
    assert all(HOSTILE in text(site.page(path).find(".//main")) for path in ("/revisions", "/calendar"))

    (entry,) = etree.fromstring(replies["/revisions.atom"].content).xpath("a:entry", namespaces=ATOM)
    assert f"Reason: {HOSTILE} Figure Before After Rate for 2026-10-13 (%) 2.75 2.80" in text(entry)
    assert datetime.fromisoformat(entry.findtext("a:updated", namespaces=ATOM)) == running_desk.bnm.now
    assert entry.findtext("a:title", namespaces=ATOM) == "REHEARSAL · MYOR of 2026-10-14: revised"
    cell = openpyxl.load_workbook(io.BytesIO(replies["/history.xlsx"].content))["notice"]["A1"]
    assert (cell.data_type, HOSTILE in cell.value) == ("s", True)
    changes = list(csv.DictReader(io.StringIO(site.get("/v1/MYOR/changes", format="csv").text)))
    assert changes[-1]["reason"] == f"'{HOSTILE}"


def test_the_publishers_notice_is_in_sql_beside_the_exports_and_in_replies(running_desk, site):
    assert running_desk.sql("SELECT notice FROM published.notice")[0][0].startswith("These figures are given")
    running_desk.set(notice="For members only.")
    running_desk.export()
    assert running_desk.sql("SELECT * FROM published.notice") == [("For members only.", True)]
    in_a_file = (running_desk.exports / "NOTICE.txt").read_text()
    assert in_a_file == site.get("/v1/MYOR/latest").json()["notice"] + "\n"
    assert in_a_file.startswith("REHEARSAL")
    assert in_a_file.endswith(" For members only.\n")


def test_an_empty_store_a_wrong_address_and_a_busy_server_each_get_a_page_that_says_so(site, monkeypatch):
    for path in ("/", "/calculator", "/bonds"):
        assert "published yet" in text(site.page(path))
    assert "does not cover 1999" in text(site.page("/calendar?year=1999"))
    assert etree.fromstring(site.get("/revisions.atom").content).findtext("a:updated", namespaces=ATOM)
    for path, cause in [
        ("/history?first=soon", "first"),
        ("/history?frist=2026-10-01", "frist"),
        ("/history.xlsx?last=0001-01-01", "last"),
        ("/history?benchmark=%00", "Choose from"),
        ("/history?methodology=%00", "Choose from"),
        ("/history?first=2026-10-02&last=2026-10-01", "2026-10-02"),
        ("/calendar?year=0", "year"),
        ("/bonds?bucket=2-4", "Choose from"),
        ("/bonds.csv", "no publication"),
        (f"/revisions?change={2**63}", "change"),
    ]:
        assert cause in text(site.page(path, 400).find_class("urgent")[-1]), path
    monkeypatch.setattr(pages, "MAX_READS_WAITING", 0)
    assert "busy" in text(site.page("/history", 503))
    assert site.get("/v1/benchmarks").status_code == 200


def test_a_database_that_is_away_gets_a_page_that_names_no_host(processes):
    with api_in_thread("postgresql://me:hunter2@127.0.0.1:1/myor") as site:
        shown = text(site.page("/", 503))
    assert ("database is not available" in shown, "127.0.0.1" in shown) == (True, False)
