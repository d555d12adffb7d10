import pytest

from myor.publishing.daily import decision, rules
from tests.simulation.promises import Broken
from tests.simulation.simulator import simulate


@pytest.mark.parametrize("seed", [10, 11])
def test_no_promise_is_broken(postgres, seed):
    assert simulate(postgres, seed)["attempts"] > 50


def test_a_broken_rule_is_caught_and_told_the_same_way_each_time(postgres, monkeypatch):
    def silence_means_none(case):
        return rules.decide_day(rules.DayEvidence(**vars(case) | {"answers": [*map(as_none, case.answers)]}))

    def as_none(answer):
        return answer._replace(answer="none") if answer.answer == "unknown" else answer

    monkeypatch.setattr(decision, "decide_day", silence_means_none)
    stories = []
    for _ in range(2):
        with pytest.raises(Broken, match=r"Seed 4: Promise \d: ") as broken:
            simulate(postgres, 4)
        stories.append(str(broken.value))
    assert stories[0] == stories[1]
    assert "Attempt at MYOR" in stories[0]
