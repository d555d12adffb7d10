import pytest

from myor.errors import SourceUnreachable
from tests.support.bnm import SOURCES


def asked(bnm):
    sources = {source for source, _ in bnm.requests}
    bnm.requests.clear()
    return sources


@pytest.mark.parametrize(("busy", "other"), [SOURCES, SOURCES[::-1]])
def test_it_binds_later_runs_and_the_other_benchmark_for_that_source_alone(running_desk, busy, other):
    desk, bnm = running_desk, running_desk.bnm
    bnm.fail("503", [busy])
    bnm.retry_after = 3600
    desk.publish()
    bnm.fail(None)
    assert asked(bnm) == {busy, other}

    desk.at("2026-10-14 10:59").check()
    desk.attempt("MYOR-i")
    assert asked(bnm) == {other}
    desk.at("2026-10-14 11:00").check()
    assert asked(bnm) == {busy, other}


def test_the_error_says_when_bnm_is_asked_again_and_no_pause_lasts_over_six_hours(running_desk):
    running_desk.bnm.fail("429")
    running_desk.bnm.retry_after = 10**7
    running_desk.attempt()
    running_desk.bnm.fail(None)
    with pytest.raises(SourceUnreachable, match="asked us to wait until 16:00:00"):
        running_desk.at("2026-10-14 15:59").publish()
    assert running_desk.at("2026-10-14 16:00").publish()
