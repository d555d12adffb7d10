import pytest

from myor import InputError
from myor.errors import PublicationRefused, UsageError


def test_a_rate_entered_while_bnm_is_down_gives_way_to_bnms(running_desk):
    running_desk.bnm.fail("503")
    running_desk.enter("2.7")
    assert running_desk.fixing("2026-10-13") == ("2.70", "manual", 1)
    running_desk.bnm.fail(None)
    running_desk.at("2026-10-14 14:00").check()
    assert running_desk.fixing("2026-10-13") == ("2.75", "bnm_api", 2)


def test_a_correction_is_not_undone_by_the_rate_it_corrected(running_desk):
    running_desk.publish()
    running_desk.enter("2.80")
    assert running_desk.at("2026-10-14 14:00").check() == []
    running_desk.bnm.set_rate("2026-10-13", "2.81")
    running_desk.at("2026-10-14 16:00").check()
    assert running_desk.fixing("2026-10-13") == ("2.81", "bnm_api", 3)
    running_desk.bnm.set_rate("2026-10-13", "2.75")
    running_desk.check()
    assert running_desk.fixing("2026-10-13") == ("2.75", "bnm_api", 4)


def test_entering_the_published_rate_writes_nothing(running_desk):
    running_desk.publish()
    running_desk.enter("2.75")
    assert running_desk.fixing("2026-10-13") == ("2.75", "bnm_api", 1)


@pytest.mark.parametrize(
    ("moment", "rate", "error", "cause"),
    [
        ("2026-10-14 16:15", "2.80", PublicationRefused, "final since 16:15"),
        ("2026-10-17 11:00", "2.80", PublicationRefused, "is closed"),
        ("2026-10-15 11:00", "2.80", PublicationRefused, "no rate for 2026-10-13 yet"),
        ("2026-10-14 11:00", "7.25", PublicationRefused, "add --confirm"),
        ("2026-10-14 11:00", "275", InputError, "not a possible MYOR rate"),
        ("2026-10-14 11:00", None, UsageError, "none to confirm"),
    ],
)
def test_an_entry_is_refused(running_desk, moment, rate, error, cause):
    before = running_desk.version_count()
    with pytest.raises(error, match=cause):
        running_desk.at(moment).enter(rate)
    assert running_desk.version_count() == before
