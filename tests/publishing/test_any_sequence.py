"""Any sequence of good and bad days ends where a computation from scratch does, and rewrites nothing."""

from collections import Counter
from datetime import timedelta
from decimal import Decimal
from itertools import pairwise

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from myor import KUALA_LUMPUR
from tests.support.data import day
from tests.support.desk import Desk, from_scratch

RATES = st.decimals("2.30", "3.20", places=2)


class BadDays(RuleBasedStateMachine):
    """The model is a dict of rates and a calendar. It knows nothing of versions."""

    def __init__(self, postgres, bnm, homes, monkeypatch, tally):
        super().__init__()
        self.database, self.tally = postgres.new_database(), tally
        home = homes.mktemp("home")
        monkeypatch.setenv("MYOR_HOME", str(home))
        self.desk = Desk(self.database.__enter__(), bnm, home, monkeypatch)
        bnm.rows["MYOR"] = {}
        self.calendar, self.today = KUALA_LUMPUR, day("2021-09-24")
        self.rates, self.carried, self.rows = {}, set(), set()
        self.publish(Decimal("2.75"))

    def teardown(self):
        try:
            self.desk.export()
            assert self.desk.faults() == []
        finally:
            self.database.__exit__(None, None, None)

    def serve(self, reference_date, rate):
        published_on = str(self.calendar.add(reference_date, 1))
        self.desk.bnm.set_rate(reference_date, str(rate), publication_date=published_on)
        self.rates[reference_date] = rate
        self.carried.discard(reference_date)

    def next_day(self):
        yesterday, self.today = self.today, self.calendar.add(self.today, 1)
        self.desk.at(f"{self.today} 10:10")
        return yesterday

    @rule(rate=RATES)
    def publish(self, rate):
        self.serve(self.next_day(), rate)
        assert len(self.desk.publish()) == 1

    @rule(rates=st.lists(RATES, min_size=2, max_size=4))
    def catch_up(self, rates):
        for rate in rates:
            self.serve(self.next_day(), rate)
        assert len(self.desk.publish()) == len(rates)

    @rule(rate=RATES)
    def revise(self, rate):
        self.serve(max(self.rates), rate)
        self.tally["revised"] += len(self.desk.at(f"{self.today} 14:00").check())

    @rule()
    def miss(self):
        previous, missed = self.rates[max(self.rates)], self.next_day()
        self.rates[missed] = previous
        self.carried.add(missed)
        self.tally["missed"] += len(self.desk.publish())

    @rule(ahead=st.integers(1, 8))
    def declare_a_holiday_in_time(self, ahead):
        holiday = self.calendar.following(self.today + timedelta(ahead))
        self.calendar = self.calendar.declare({holiday: "gazetted"})
        self.desk.declare(holiday)
        self.tally["declared"] += 1

    @precondition(lambda self: not self.carried)
    @rule(rate=RATES)
    def declare_a_holiday_too_late(self, rate):
        last_open = self.next_day()
        holiday = self.today
        self.desk.publish()
        self.calendar = self.calendar.declare({holiday: "gazetted"})
        self.next_day()
        self.serve(last_open, rate)
        assert f"calendar close {holiday}" in str(self.desk.attempt().stop)
        self.desk.declare(holiday)
        self.tally["declared late"] += 1

    @rule(position=st.integers(0, 99), rate=RATES)
    def restate(self, position, rate):
        days = sorted(self.rates)
        self.serve(days[position % len(days)], rate)
        self.tally["restated"] += bool(self.desk.restate(days[position % len(days)]))
        for before, after in pairwise(days):
            if after in self.carried:
                self.rates[after] = self.rates[before]

    @invariant()
    def equals_a_computation_from_scratch(self):
        assert self.desk.figures() == from_scratch(self.rates, self.calendar)

    @invariant()
    def no_earlier_version_has_changed(self):
        views = ("all_versions", "all_fixings", "all_indexes", "all_term_rates")
        rows = set(
            self.desk.sql(" UNION ALL ".join(f"SELECT v::text FROM ledger.{view} v" for view in views))
        )
        assert rows >= self.rows
        self.rows = rows


@pytest.mark.slow
def test_any_sequence_of_publish_revise_miss_declare_and_restate(
    postgres, bnm, tmp_path_factory, monkeypatch
):
    tally = Counter()
    run_state_machine_as_test(
        lambda: BadDays(postgres, bnm, tmp_path_factory, monkeypatch, tally),
        settings=settings(max_examples=12, stateful_step_count=14, suppress_health_check=list(HealthCheck)),
    )
    assert set(+tally) == {"revised", "missed", "declared", "declared late", "restated"}
