import pytest

from tests.support.cli import myor


@pytest.mark.parametrize(
    ("moment", "missed"),
    [
        ("2026-10-14 02:00", "2026-10-13"),
        ("2026-10-14 10:10", "2026-10-14"),
        ("2026-10-17 09:00", "2026-10-16"),
    ],
)
def test_an_empty_store_is_overdue_at_any_hour(desk, moment, missed):
    desk.at(moment).bnm.fail("503")
    done = myor("status", "--benchmark", "MYOR")
    assert done.status == 1
    assert f"MYOR of {missed} was due at 10:10" in done.stderr
