import pytest

from tests.simulation.promises import Broken
from tests.simulation.rules import RULES, changed_code, without
from tests.simulation.simulator import simulate


@pytest.mark.parametrize("seed", [10, 11])
def test_no_promise_is_broken(postgres, seed):
    assert simulate(postgres, seed)["attempts"] > 50


def test_each_rule_can_still_be_taken_out():
    for rule in RULES.values():
        function, code = changed_code(rule)
        assert code.co_name == function.__name__


def test_a_missing_rule_is_caught_and_told_the_same_way_each_time(postgres):
    name, stories = "a-withdrawn-rate-is-alerted", []
    for _ in range(2):
        with without(name), pytest.raises(Broken, match="is withdrawn, with no alert") as broken:
            simulate(postgres, RULES[name].seed)
        stories.append(str(broken.value))
    assert stories[0] == stories[1]
    assert "Attempt at MYOR" in stories[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", RULES)
def test_a_seed_fails_without_the_rule_and_passes_with_it(postgres, name):
    """Any change to the simulator may move a story, so the seeds after the recorded one are tried too."""
    for seed in range(RULES[name].seed, RULES[name].seed + 40):
        try:
            with without(name):
                simulate(postgres, seed)
        except Broken as broken:
            complaint = str(broken)
            break
    else:
        pytest.fail("No seed notices that the rule is missing.")
    assert complaint.startswith(f"Seed {seed}: Promise")
    simulate(postgres, seed)
