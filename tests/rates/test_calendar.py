import hashlib
from datetime import date

import pytest

from myor import KUALA_LUMPUR, InputError
from tests.support.data import bnm_rates, day, rows, shared

OBSERVED = (day("2015-01-01"), day("2026-10-14"))


def test_equals_every_weekday_that_bnm_was_seen_closed():
    listed = rows(shared("data/bnm/kl-closed-weekdays.csv"))
    observed = {day(row["date"]) for row in listed if row["status"] == "observed"}
    assert set(KUALA_LUMPUR.closed_weekdays(*OBSERVED)) == observed


def test_a_library_upgrade_has_moved_no_observed_day():
    closed = ",".join(map(str, KUALA_LUMPUR.closed_weekdays(*OBSERVED)))
    assert hashlib.sha256(closed.encode()).hexdigest()[:16] == "890a407f7495474e"


@pytest.mark.parametrize("benchmark", ["MYOR", "MYOR-i"])
def test_business_days_are_the_days_with_a_bnm_rate(benchmark):
    dates = list(bnm_rates(benchmark))
    assert KUALA_LUMPUR.business_days(dates[0], dates[-1]) == dates


def test_one_business_day_before_a_saturday_is_the_friday():
    assert KUALA_LUMPUR.add(day("2025-06-21"), -1) == day("2025-06-20")


def test_modified_following_stays_in_the_month():
    assert KUALA_LUMPUR.modified_following(day("2022-04-30")) == day("2022-04-29")
    assert KUALA_LUMPUR.modified_following(day("2025-09-13")) == day("2025-09-17")


def test_says_when_a_date_lies_beyond_what_is_known():
    assert KUALA_LUMPUR.caveat(day("2021-01-04"), day("2026-10-15")) is None
    assert "2027-03-10 are forecast" in KUALA_LUMPUR.caveat(day("2026-01-02"), day("2027-03-10"))
    assert "2014-06-02 are unchecked" in KUALA_LUMPUR.caveat(day("2014-06-02"), day("2016-01-04"))
    with pytest.raises(InputError, match="covers 1952 to 2077, not 2090"):
        KUALA_LUMPUR.is_business_day(date(2090, 1, 3))


def test_a_pinned_span_keeps_its_days_whatever_the_library_says():
    pinned = KUALA_LUMPUR.pin(day("2025-09-01"), day("2025-09-30"), [day("2025-09-10")])
    assert list(pinned.closed_weekdays(day("2025-09-01"), day("2025-10-31"))) == [
        day("2025-09-10"),
        day("2025-10-20"),
    ]


@pytest.mark.parametrize(
    "replacement", ["2016-10-03", "2019-09-02", "2024-07-08", "2026-06-02", "2027-06-08"]
)
def test_a_holiday_on_a_sunday_is_replaced_by_the_next_day_that_is_not_one(replacement):
    assert "(observed)" in KUALA_LUMPUR.why_closed(day(replacement))
