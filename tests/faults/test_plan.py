import pytest

from tests.faults.faults import FAULTS, seeded_days


@pytest.mark.parametrize("seed", range(20))
def test_thirty_days_have_every_fault_and_at_most_two_on_a_day(seed):
    days = seeded_days(30, seed)
    assert {fault.name for day in days for _, fault in day.faults} >= set(FAULTS)
    assert {len(day.faults) for day in days} == {1, 2}
    assert days == seeded_days(30, seed)
