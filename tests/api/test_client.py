"""`myor.read_published`."""

from datetime import datetime

import pytest

from myor import InputError, MyorError, get_benchmark
from myor.api.client import read_published
from myor.publishing.current import load_published
from myor.rates.calendar import days_between
from tests.support.api import TOKEN
from tests.support.data import day
from tests.support.logins import login_url

pytestmark = pytest.mark.filterwarnings("ignore:REHEARSAL")


def facts(history):
    days = days_between(day("2014-12-01"), day("2045-01-31"))
    calendar = [(history.calendar.why_closed(each), history.calendar.certainty(each)) for each in days]
    return history.benchmark, history.days, repr(history.rates), history.carried_forward, calendar


def publishers_own(desk):
    with desk.open() as store:
        return load_published(store, store.settings.benchmark("MYOR")).history()


def test_both_addresses_give_the_publishers_history_now_and_as_it_stood(api, running_desk, tmp_path):
    desk = running_desk
    (tmp_path / "own.toml").write_text('[MYOR]\ntitle = "Our own title"')
    before = facts(publishers_own(desk))
    desk.bnm.withhold("2026-10-14")
    desk.at("2026-10-15 10:20").publish()
    desk.declare("2026-10-07")
    desk.declare("2026-10-19")
    desk.declare("2026-12-25", closed=False)
    now = publishers_own(desk)
    assert now.carried_forward == {day("2026-10-14")}
    for url in (login_url(desk.url), api.url):
        with pytest.warns(UserWarning, match="REHEARSAL"):
            assert facts(read_published(url, "myor", token=TOKEN)) == facts(now)
        for as_of in (day("2026-10-14"), datetime.fromisoformat("2026-10-15T10:19"), "2026-10-15T02:19Z"):
            assert facts(read_published(url, get_benchmark("MYOR"), as_of, token=TOKEN)) == before

    desk.set(definitions=tmp_path / "own.toml")
    desk.restate("2026-10-01", "2.90")
    assert read_published(api.url, "MYOR", token=TOKEN).benchmark.title == "Our own title"


def test_the_token_may_be_in_the_address_or_the_environment(api, monkeypatch):
    for credentials in (TOKEN, f"me:{TOKEN}"):
        assert read_published(api.url.replace("//", f"//{credentials}@") + "/", "MYOR").rates
    with pytest.raises(InputError, match="needs a valid token"):
        read_published(api.url, "MYOR")
    monkeypatch.setenv("MYOR_API_TOKEN", TOKEN)
    assert read_published(api.url, "MYOR").rates


def test_each_failure_is_explained_without_a_secret(api, running_desk, bnm):
    reader = login_url(running_desk.url)
    for url, arguments, cause in [
        (reader, ["MYOR-i"], "No MYOR-i is published there. It has: MYOR"),
        (api.url, ["MYOR-i"], "no MYOR-i is published yet"),
        (api.url, ["SOFR"], "Choose from: MYOR, MYOR-i"),
        (reader, ["MYOR", day("2026-10-01")], "had been published here by 2026-10-01"),
        (api.url, ["MYOR", day("2026-10-01")], "had been published here by 2026-10-01"),
        (reader, ["MYOR", "last week"], "as_of must be"),
        (f"http://{TOKEN}@127.0.0.1:1", ["MYOR"], "http://127.0.0.1:1 cannot be reached"),
        (f"postgresql://me:{TOKEN}@127.0.0.1:1/myor", ["MYOR"], "cannot be reached"),
        (bnm.url, ["MYOR"], "not as `myor serve` does"),
        ("", ["MYOR"], "Give the address"),
    ]:
        with pytest.raises(MyorError, match=cause) as raised:
            read_published(url, *arguments, token=TOKEN)
        assert TOKEN not in str(raised.value)


def test_isdas_names_are_known_to_the_routes_and_to_both_addresses(api, running_desk):
    name = "MYR-MYOR-OIS Compound"
    assert api.data(f"/v1/{name}/fixings") == api.data("/v1/MYOR/fixings")
    for url in (login_url(running_desk.url), api.url):
        assert read_published(url, name, token=TOKEN).benchmark.name == "MYOR"
