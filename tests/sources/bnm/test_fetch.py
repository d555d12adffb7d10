from decimal import Decimal

import pytest

from myor import get_benchmark
from myor.demo.replay import portal_page
from myor.errors import ReplyNotUnderstood, SourceUnreachable
from myor.settings import Settings
from myor.sources.bnm.fetch import fetch_rates
from tests.support.data import day

LATEST = day("2026-10-14")


def ask(bnm, first=LATEST, accept_replay=True, options=(), **settings):
    settings = {
        "http_attempts": 1,
        "now": bnm.now,
        "bnm_api_url": bnm.url,
        "bnm_portal_url": bnm.url,
    } | settings
    return fetch_rates(
        Settings(**settings),
        get_benchmark("MYOR"),
        first,
        LATEST,
        accept_replay=accept_replay,
        **dict(options),
    )


def test_both_protocols_give_the_same_rates_and_keep_their_replies(bnm):
    responses = ask(bnm, day("2026-09-28"))
    api, portal = responses.on(LATEST)
    assert [len(each.rates) for each in responses.by_source] == [31, 13]
    assert (api.rate, api.publication_date, api.figures) == (
        portal.rate,
        portal.publication_date,
        portal.figures,
    )
    assert api.reply.source.endswith("/my-overnight-rate/month/10/year/2026")
    assert b"14/10/2026" in portal.reply.body


def test_no_rate_yet_is_an_answer(bnm):
    bnm.now = bnm.now.replace(hour=9, minute=59)
    responses = ask(bnm)
    assert (responses.on(LATEST), responses.fault_messages()) == ([], [])
    assert all(LATEST in each.covered for each in responses.by_source)


@pytest.mark.parametrize(
    ("fault", "kind", "cause"),
    [
        ("429", SourceUnreachable, "HTTP 429"),
        ("503", SourceUnreachable, "HTTP 503"),
        ("cut_off", SourceUnreachable, "cut off"),
        ("hang_up", SourceUnreachable, "no connection"),
        ("stall", SourceUnreachable, "no answer within 0.3 s"),
        ("drip", SourceUnreachable, "no answer within 0.3 s"),
        ("html", ReplyNotUnderstood, "not JSON"),
        ("404", ReplyNotUnderstood, "HTTP 404"),
        ("huge", ReplyNotUnderstood, "larger than 10 MB"),
    ],
)
def test_a_fault_is_never_an_answer(bnm, fault, kind, cause):
    bnm.fail(fault)
    responses = ask(bnm, http_timeout_seconds=0.3 if fault in ("stall", "drip") else 10)
    assert not any(each.covered for each in responses.by_source)
    assert isinstance(responses.failure(""), kind)
    assert cause in responses.fault_messages()[0]


def test_the_portal_stands_in_for_the_api(bnm):
    bnm.fail("503", ["bnm_api"])
    assert [(each.source, each.rate) for each in ask(bnm).on(LATEST)] == [("bnm_portal", Decimal("2.75"))]


def test_without_its_month_path_the_api_speaks_only_for_its_latest_rate(bnm):
    bnm.faults = {"bnm_api": ["404"], "bnm_portal": "503"}
    responses = ask(bnm, day("2026-10-12"))
    api, _ = responses.by_source
    assert (list(api.rates), api.covered) == ([LATEST], {LATEST})


def test_a_month_that_fails_leaves_only_its_own_dates_out(bnm):
    bnm.faults = {"bnm_api": [None, "503"]}
    api, _ = ask(bnm, day("2026-08-03")).by_source
    assert {each.month for each in api.covered} == {each.month for each in api.rates} == {8, 10}


def test_months_that_lack_the_apis_own_latest_rate_are_not_whole(bnm):
    bnm.faults = {"bnm_api": [b'{"data": []}']}
    api, _ = ask(bnm, day("2026-10-12")).by_source
    assert api.covered == {LATEST}


def test_retries_are_bounded(bnm):
    bnm.faults = {"bnm_api": ["503"], "bnm_portal": "503"}
    assert [each.source for each in ask(bnm, http_attempts=2).on(LATEST)] == ["bnm_api"]
    bnm.requests.clear()
    bnm.fail("503")
    ask(bnm, day("2021-09-24"), http_attempts=2)
    # Twice for the first month, once each for three more and for the latest rate. Then both of the portal's routes.
    assert [source for source, _ in bnm.requests] == ["bnm_api"] * 6 + ["bnm_portal"] * 3


@pytest.mark.parametrize(
    ("portal_first", "order"), [(False, ["bnm_api", "bnm_portal"]), (True, ["bnm_portal", "bnm_api"])]
)
def test_a_mere_cross_check_is_asked_once(bnm, portal_first, order):
    bnm.fail("hang_up", order[1:])
    options = {"portal_first": portal_first, "suffices": lambda lead: LATEST in lead.rates}
    assert len(ask(bnm, options=options, http_attempts=3).on(LATEST)) == 1
    assert [source for source, _ in bnm.requests] == order


def test_a_cross_check_whose_month_fails_still_asks_for_the_latest_rate(bnm):
    bnm.faults = {"bnm_api": ["503"]}
    options = {"portal_first": True, "suffices": lambda lead: LATEST in lead.rates}
    assert len(ask(bnm, options=options, http_attempts=3).on(LATEST)) == 2
    assert [source for source, _ in bnm.requests] == ["bnm_portal", "bnm_api", "bnm_api"]


def test_a_long_retry_after_is_obeyed_by_not_coming_back(bnm):
    bnm.fail("429")
    bnm.retry_after = 600
    pauses = {}
    ask(bnm, day("2026-08-03"), options={"on_retry_after": pauses.__setitem__}, http_attempts=3)
    assert pauses == {"bnm_api": 600, "bnm_portal": 600}
    assert len(bnm.requests) == 2


def test_a_live_database_refuses_the_replay_server(bnm):
    responses = ask(bnm, accept_replay=False)
    assert not any(each.covered or each.rates for each in responses.by_source)
    assert "replay server" in responses.fault_messages()[0]


def test_an_odd_row_costs_one_date_of_the_history(bnm):
    bnm.faults, bnm.portal_rates = {"bnm_api": "503"}, {"2024-03-05": "see note"}
    _, portal = ask(bnm, day("2021-09-24")).by_source
    assert (
        set(bnm.rows["MYOR"]) - portal.covered
        == set(bnm.rows["MYOR"]) - set(portal.rates)
        == {day("2024-03-05")}
    )
    assert "for 2024-03-05, the reference_rate 'see note' is not a number" in portal.fault_message


@pytest.mark.parametrize("fault", ["404", "503", "html", "a handful of rows"])
def test_the_history_has_a_second_route(bnm, fault):
    handful = portal_page([bnm.rows["MYOR"][LATEST]]).encode()
    bnm.faults = {"bnm_api": "503", "bnm_portal": [handful if fault.startswith("a ") else fault]}
    _, portal = ask(bnm, day("2021-09-24")).by_source
    assert (set(portal.rates), portal.fault) == (set(bnm.rows["MYOR"]), None)
    assert bnm.requests[-1][1].endswith("?date_range=all_trade")


def test_a_poll_for_one_day_never_asks_for_the_whole_history(bnm):
    bnm.fail("404")
    ask(bnm)
    assert not any("all_trade" in path for _, path in bnm.requests)


def test_no_proxy_may_answer_from_its_cache(bnm, monkeypatch):
    asked, answer = [], bnm.RequestHandlerClass.do_GET
    monkeypatch.setattr(
        bnm.RequestHandlerClass,
        "do_GET",
        lambda self: (asked.append(self.headers["Cache-Control"]), answer(self)),
    )
    ask(bnm)
    assert asked == ["no-cache"] * 2
