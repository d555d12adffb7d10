from decimal import Decimal

import pytest

from myor import get_benchmark
from myor.errors import ReplyNotUnderstood, SourceUnreachable
from myor.settings import Settings
from myor.sources.bnm.survey import ask_bnm
from tests.support.data import day

LATEST = day("2026-10-14")


def ask(bnm, first=LATEST, accept_replay=True, **settings):
    settings = {
        "http_attempts": 1,
        "now": bnm.now,
        "bnm_api_url": bnm.url,
        "bnm_portal_url": bnm.url,
    } | settings
    return ask_bnm(Settings(**settings), get_benchmark("MYOR"), first, LATEST, accept_replay=accept_replay)


def test_both_protocols_give_the_same_rates_and_keep_their_replies(bnm):
    survey = ask(bnm, day("2026-09-28"))
    api, portal = survey.on(LATEST)
    assert len(survey.days()) == 13
    assert (api.rate, api.publication_date, api.figures) == (
        portal.rate,
        portal.publication_date,
        portal.figures,
    )
    assert api.reply.source.endswith("/my-overnight-rate/month/10/year/2026")
    assert b"14/10/2026" in portal.reply.body


def test_no_rate_yet_is_an_answer(bnm):
    bnm.now = bnm.now.replace(hour=9, minute=59)
    survey = ask(bnm)
    assert (survey.on(LATEST), survey.covers(LATEST), survey.faults) == ([], True, {})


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
    survey = ask(bnm, http_timeout_seconds=0.3 if fault in ("stall", "drip") else 10)
    assert not survey.covers(LATEST)
    assert isinstance(survey.failure(""), kind)
    assert cause in str(survey.failure(""))


def test_the_portal_stands_in_for_the_api(bnm):
    bnm.fail("503", ["bnm_api"])
    assert [(each.source, each.rate) for each in ask(bnm).on(LATEST)] == [("bnm_portal", Decimal("2.75"))]


def test_without_its_month_path_the_api_speaks_only_for_its_latest_rate(bnm):
    bnm.faults = {"bnm_api": ["404"], "bnm_portal": "503"}
    survey = ask(bnm, day("2026-10-12"))
    assert survey.days() == [LATEST]
    assert not survey.covers(day("2026-10-13"))


def test_retries_are_bounded(bnm):
    bnm.faults = {"bnm_api": ["503"], "bnm_portal": "503"}
    assert list(ask(bnm, http_attempts=2).answers) == ["bnm_api"]
    bnm.requests.clear()
    bnm.fail("503")
    ask(bnm, http_attempts=2)
    assert [source for source, _ in bnm.requests] == ["bnm_api"] * 2 + ["bnm_portal"] * 2


def test_a_long_retry_after_is_obeyed_by_not_coming_back(bnm):
    bnm.fail("429")
    bnm.retry_after = 600
    assert ask(bnm, http_attempts=3).faults["bnm_api"].retry_after == 600
    assert len(bnm.requests) == 2


def test_a_live_database_refuses_the_replay_server(bnm):
    survey = ask(bnm, accept_replay=False)
    assert not survey.answers
    assert "replay server" in str(survey.failure(""))
