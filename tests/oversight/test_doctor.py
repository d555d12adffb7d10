import time
from email.utils import formatdate

import pytest

from myor.oversight.doctor.checks import run_checks
from myor.settings import load_settings
from tests.support.bnm import FaultyHandler
from tests.support.cli import myor
from tests.support.data import day
from tests.support.network import forget_network_settings, self_signed_bnm
from tests.support.postgres import sql

# BNM's own MYOR index, as its portal showed it for the rate of this day.
REFERENCE_DATE, BNM_INDEX = day("2026-08-13"), "1.1401270471"


@pytest.fixture
def site(desk):
    desk.bnm.rows["MYOR"][REFERENCE_DATE]["index"] = BNM_INDEX
    return desk.at("2026-08-14 13:00")


def findings(**settings):
    return {each.check: each for each in run_checks(load_settings().model_copy(update=settings))}


def faults(found):
    return [check for check, each in found.items() if each.verdict == "fault"]


def test_on_a_first_run_it_tries_every_path_proves_the_index_and_publishes_nothing(site, tmp_path):
    done = myor("doctor", "--save", tmp_path / "replies")
    assert (done.status, done.stdout.splitlines()[-1]) == (0, "Nothing would stop a publication.")
    assert f"Ours equals BNM's on every day compared (1), and is {BNM_INDEX} on 2026-08-14" in done.stdout
    assert "A list of 1 row with 8 fields, 2026-08-13, with BNM's index" in done.stdout
    assert "BNM sent no index to compare" in done.stdout  # of MYOR-i
    asked = {path.partition("?")[0] for _, path in site.bnm.requests}
    assert asked >= {
        f"/my-overnight-rate{benchmark}{path}"
        for benchmark in ("", "-i")
        for path in ("", "/date/2026-08-12", "/month/8/year/2026")
    } | {"/data-download-myor", "/data-download-myori"}
    assert len(list((tmp_path / "replies").iterdir())) == len(site.bnm.requests)
    assert BNM_INDEX in (tmp_path / "replies/MYOR-API-latest.json").read_text()
    written = "SELECT (SELECT count(*) FROM ledger.versions), (SELECT count(*) FROM ledger.events)"
    assert sql(load_settings().database_url, written) == [(0, 0)]


def test_an_index_that_differs_and_sources_that_disagree_are_warnings(site):
    site.bnm.rows["MYOR"][REFERENCE_DATE]["index"] = "1.1401270472"
    site.bnm.portal_rates["2026-08-12"] = "2.99"
    found = findings()
    assert (
        f"index on 2026-08-14 is 1.1401270472 in BNM's portal, and ours is {BNM_INDEX}"
        in found["MYOR index"].text
    )
    assert "BNM's portal has 2.99%" in found["MYOR rates"].text
    assert faults(found) == []


@pytest.mark.parametrize("broken", ["bnm_api", "bnm_portal"])
def test_either_source_alone_is_enough(site, broken):
    site.bnm.fail("html", [broken])
    found = findings()
    warned = found["MYOR API latest" if broken == "bnm_api" else "MYOR portal since 2026-08-05"]
    assert (warned.verdict, f"MYOR_{broken.upper()}_URL" in warned.text) == ("warning", True)
    assert (faults(found), found["MYOR index"].verdict) == ([], "ok")


def test_the_latest_rate_alone_is_enough_only_for_a_store_that_is_up_to_date(running_desk):
    running_desk.at("2026-10-14 13:00").bnm.faults = {
        "bnm_api": [None, "404", "404"] * 2,
        "bnm_portal": "503",
    }
    found = findings()
    assert faults(found) == ["MYOR-i rates"]
    assert "Only the latest rate can be had" in found["MYOR-i rates"].text


def test_an_older_or_newer_shape_is_described(site):
    row = b'{"reference_date": "2026-08-13", "reference_rate": "2.75", "trades": "9"}'
    site.bnm.faults = {"bnm_api": [b'{"data": [%s]}' % row]}
    said = "A list of 1 row with 3 fields (not known: trades), 2026-08-13, with no index or average."
    assert findings()["MYOR API latest"].text == said


def test_one_run_names_a_certificate_a_database_and_a_folder(processes, home, tmp_path, monkeypatch):
    forget_network_settings(monkeypatch)
    home.mkdir()
    (home / "exports").touch()
    with self_signed_bnm(tmp_path) as bnm:
        urls = {"MYOR_BNM_API_URL": bnm.url, "MYOR_BNM_PORTAL_URL": bnm.url}
        done = myor("doctor", MYOR_DATABASE_URL="postgresql://127.0.0.1:1/myor", **urls)
    stops = "What would stop a publication: Exports, Database, MYOR rates, MYOR-i rates."
    assert (done.status, done.stdout.splitlines()[-1]) == (1, stops)
    assert done.stdout.count("set REQUESTS_CA_BUNDLE") == 2  # once for each source


def test_a_database_that_only_allows_reading(site):
    url = load_settings().database_url
    sql(url, f"ALTER DATABASE {url.rpartition('/')[2]} SET default_transaction_read_only = on")
    site.bnm.start_history("2026-08-03")
    assert faults(findings()) == ["Database"]


@pytest.mark.parametrize(("seconds", "verdict"), [(0, "ok"), (120, "warning"), (-3600, "fault")])
def test_the_clock_is_compared_with_bnms(desk, monkeypatch, seconds, verdict):
    monkeypatch.setattr(
        FaultyHandler, "date_time_string", lambda _: formatdate(time.time() + seconds, usegmt=True)
    )
    desk.bnm.fail("503")
    clock = findings(now=None)["Clock"]
    assert clock.verdict == verdict
    assert {0: "agrees with the database and BNM", 120: "s behind BNM", -3600: "s ahead of BNM"}[
        seconds
    ] in clock.text


def test_alerts_and_backups_that_cannot_work_are_warnings(site, home):
    site.bnm.start_history("2026-08-03")
    home.mkdir(exist_ok=True)
    (home / "taken").touch()
    found = findings(alert_to="ops@example.com", backup_folder=home / "taken")
    assert "MYOR_ALERT_SMTP_URL" in found["Alerts"].text
    assert "choose another MYOR_BACKUP_FOLDER" in found["Backups"].text
    assert (found["Alerts"].verdict, found["Backups"].verdict, faults(found)) == ("warning", "warning", [])
